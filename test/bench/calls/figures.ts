export interface Figure {
  value: number | string;
  /** callreel's target. */
  atMost?: number;
  /** Missing this target is a failure, and not merely slow. */
  vital?: boolean;
}

export type Figures = Record<string, Figure>;

export const mustBeZero = (value: number): Figure => ({ value, atMost: 0, vital: true });

/** By nearest rank. */
export const percentile = (values: number[], share: number) =>
  values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1];

const isMet = ({ value, atMost }: Figure) => Number(value) <= atMost;

export const hasFailed = (figures: Figures) =>
  Object.values(figures).some((figure) => figure.vital && !isMet(figure));

export function printFigures(bare: Figures, callreel: Figures): void {
  const cell = ({ value }: Figure = { value: '' }) =>
    typeof value === 'number' ? String(Number(value.toFixed(value < 10 ? 2 : 1))) : value;
  const verdict = (figure: Figure) =>
    figure.atMost === undefined ? '' : `<= ${figure.atMost} ${isMet(figure) ? 'met' : 'MISSED'}`;
  const rows = [
    ['', 'bare MixMonitor', 'callreel', 'target'],
    ...Object.entries(callreel).map(([name, figure]) => [
      name,
      cell(bare[name]),
      cell(figure),
      verdict(figure),
    ]),
  ];
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  for (const row of rows)
    console.log(
      row
        .map((text, column) => text.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    );
}
