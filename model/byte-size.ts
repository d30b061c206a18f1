import { ValueError, type OptionType } from './option-types.js';

const SIZE = /^(\d+(?:\.\d+)?) ?(?:([kKMGTP])(i?)B|B)?$/;

function check(bytes: unknown): number {
  if (Number.isSafeInteger(bytes) && (bytes as number) > 0) return bytes as number;
  throw new ValueError('a size such as 500MB, 20GB or 1TiB');
}

/** A number of bytes. `GB` is a power of 1,000, and `GiB` one of 1,024. */
export const BYTE_SIZE: OptionType<number> = {
  placeholder: 'SIZE',
  schema: { type: ['string', 'integer'], pattern: SIZE.source, minimum: 1 },
  check,
  parse(raw) {
    const [, amount, prefix = ' ', binary] = SIZE.exec(String(raw).trim()) ?? [];
    return check(
      Math.round(Number(amount) * (binary ? 1024 : 1000) ** ' KMGTP'.indexOf(prefix.toUpperCase())),
    );
  },
};
