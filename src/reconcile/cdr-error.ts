/** The CDR file cannot be read, or can be read in two ways. */
export class CdrError extends Error {
  constructor(problem: string, line?: number, value?: string) {
    const quoted = value === undefined ? '' : ` has ${JSON.stringify(value.slice(0, 80))}`;
    super(line === undefined ? problem : `line ${line}${quoted}: ${problem}`);
  }
}
