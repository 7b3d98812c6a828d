/** One line that names the setting to fix. It never holds a setting's secret. */
export class SettingsError extends Error {}
