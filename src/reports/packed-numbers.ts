// Whole numbers from 0 up, whose order does not matter. The gaps between the sorted numbers are stored as varints (LEB128)
// in base64. Most take one byte, which is read several times faster than JSON. Bit operators would cut them to 32 bits.

const MORE = 128;

export function packNumbers(numbers: readonly number[]): string {
  const bytes = [];
  let last = 0;
  for (const number of Float64Array.from(numbers).sort()) {
    let gap = number - last;
    for (; gap >= MORE; gap = Math.floor(gap / MORE)) bytes.push(MORE + (gap % MORE));
    bytes.push(gap);
    last = number;
  }
  return Buffer.from(bytes).toString('base64');
}

/** In rising order. */
export function unpackNumbers(text: string): number[] {
  const bytes = Buffer.from(text, 'base64');
  const numbers = new Array<number>(bytes.length);
  let count = 0;
  for (let index = 0, number = 0, weight = 1; index < bytes.length; index++) {
    const byte = bytes[index] ?? 0;
    if (byte < MORE) {
      numbers[count++] = number += byte * weight;
      weight = 1;
    } else {
      number += (byte - MORE) * weight;
      weight *= MORE;
    }
  }
  numbers.length = count;
  return numbers;
}
