export interface Coder {
  encode(samples: Int16Array): Uint8Array;
  decode(bytes: Uint8Array): Int16Array;
}

function expandUlaw(byte: number): number {
  const code = ~byte & 0xff;
  const magnitude = ((((code & 0x0f) << 3) + 0x84) << ((code >> 4) & 7)) - 0x84;
  return code & 0x80 ? -magnitude : magnitude;
}

function expandAlaw(byte: number): number {
  const code = byte ^ 0x55;
  const segment = (code >> 4) & 7;
  const step = ((code & 0x0f) << 4) + 8;
  const magnitude = segment === 0 ? step : (step + 0x100) << (segment - 1);
  return code & 0x80 ? magnitude : -magnitude;
}

/** Encodes each sample as the code that expands to the nearest value. */
function companding(expand: (byte: number) => number): Coder {
  const values = new Int16Array(256).map((_, byte) => expand(byte));
  const ascending = [...values.keys()].sort((a, b) => values[a] - values[b]);
  const codes = new Uint8Array(2 ** 16);
  ascending.forEach((byte, rank) => {
    const lowest = rank === 0 ? -32768 : (values[ascending[rank - 1]] + values[byte]) >> 1;
    codes.fill(byte, lowest + 32768);
  });
  return {
    encode(samples) {
      const bytes = new Uint8Array(samples.length);
      for (let i = 0; i < bytes.length; i++) bytes[i] = codes[samples[i] + 32768];
      return bytes;
    },
    decode(bytes) {
      const samples = new Int16Array(bytes.length);
      for (let i = 0; i < samples.length; i++) samples[i] = values[bytes[i]];
      return samples;
    },
  };
}

export const ulaw = companding(expandUlaw);
export const alaw = companding(expandAlaw);
