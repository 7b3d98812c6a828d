import { type ManifestRow, checksumsOf } from '../recordings/manifest.js';
import { keyIdOf, pemOf } from '../audit/signing-key.js';

const BLOCK = 512;

const instructions = (signer: string) => `To check this recording, run these in this folder:

  openssl pkeyutl -verify -pubin -inkey signer.pem -rawin -in SHA256SUMS -sigfile SHA256SUMS.sig
  sha256sum -c SHA256SUMS
  openssl pkey -pubin -in signer.pem -outform DER | sha256sum

The last prints the id of the signing key, here ${keyIdOf(signer)}. Anyone can sign with a key of their own,
so compare it with the id that the recording's owner has given you by another way.
`;

/** A tar file with a recording, its manifest and what is needed to check both. */
export async function* bundleOf(
  { call_id: id, body, signer, signature }: ManifestRow,
  audio?: { size: number; bytes: AsyncIterable<Buffer> },
): AsyncGenerator<Buffer> {
  const files = {
    'README.txt': Buffer.from(instructions(signer)),
    'manifest.json': Buffer.from(body),
    SHA256SUMS: Buffer.from(checksumsOf(body)),
    'SHA256SUMS.sig': Buffer.from(signature, 'base64'),
    'signer.pem': Buffer.from(pemOf(signer)),
  };
  if (audio) yield* member(`${id}/recording.mp3`, audio.size, audio.bytes);
  for (const [name, content] of Object.entries(files))
    yield* member(`${id}/${name}`, content.length, [content]);
  yield Buffer.alloc(2 * BLOCK);
}

/** One file in the ustar format. */
async function* member(
  name: string,
  size: number,
  bytes: AsyncIterable<Buffer> | Buffer[],
): AsyncGenerator<Buffer> {
  const octal = (value: number, digits: number) => `${value.toString(8).padStart(digits, '0')}\0`;
  const owner = octal(0, 7).repeat(2);
  const header = Buffer.alloc(BLOCK);
  header.write(name);
  header.write(
    `${octal(0o600, 7)}${owner}${octal(size, 11)}${octal(Math.floor(Date.now() / 1000), 11)}        0`,
    100,
  );
  header.write('ustar\x0000', 257);
  header.write(
    octal(
      header.reduce((sum, byte) => sum + byte, 0),
      6,
    ),
    148,
  );
  yield header;
  yield* bytes;
  yield Buffer.alloc(-size & (BLOCK - 1));
}
