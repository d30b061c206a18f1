// Where each provider keeps an emote's smallest image. An address that is not plain HTTPS is left empty.

type Emote = Record<string, unknown>;

export function helixImage({ id }: Emote): string {
  return isId(id) ? `https://static-cdn.jtvnw.net/emoticons/v2/${id}/default/dark/1.0` : '';
}

export function betterTtvImage({ id }: Emote): string {
  return isId(id) ? `https://cdn.betterttv.net/emote/${id}/1x.webp` : '';
}

export function frankerFaceZImage({ animated, urls }: Emote): string {
  const sizes = [animated, urls].flatMap((bySize) =>
    [1, 2, 4].map((size) => (bySize as Emote | null)?.[size]),
  );
  return checked(sizes.find((url) => url));
}

export function sevenTvImage({ data }: Emote): string {
  const { url, files } = (data as { host?: Emote } | null)?.host ?? {};
  const names = Array.isArray(files) ? files.map((file) => (file as Emote | null)?.name) : [];
  const name = names.includes('1x.webp') ? '1x.webp' : names[0];
  return typeof url === 'string' && typeof name === 'string' ? checked(`${url}/${name}`) : '';
}

function isId(id: unknown): id is string {
  return typeof id === 'string' && /^[\w-]{1,100}$/.test(id);
}

function checked(address: unknown): string {
  const url = typeof address === 'string' ? address.replace(/^\/\//, 'https://') : '';
  return /^https:\/\/[\w.-]+\/[\w./%~-]{1,300}$/.test(url) ? url : '';
}
