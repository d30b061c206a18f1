import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { linkTo, path } from '../location.js';

interface Props {
  name: string;
  image?: string | null;
}

/** An emote's image, or `fallback` where there is none or it does not load. */
export function EmoteImage({
  name,
  image,
  fallback = null,
}: Props & { fallback?: VNode | null }): VNode | null {
  const [broken, setBroken] = useState<string>();
  if (!image || broken === image) return fallback;
  return (
    <img
      class="emote"
      src={image}
      alt={fallback ? name : ''}
      title={name}
      loading="lazy"
      onError={() => setBroken(image)}
    />
  );
}

/** An emote as it stands in a message. */
export function InlineEmote({ name, image }: Props): VNode {
  return <EmoteImage name={name} image={image} fallback={<span class="emote-name">{name}</span>} />;
}

export function EmoteLink({ name, image }: Props): VNode {
  return (
    <a class="row" href={linkTo(path`/emote/${name}`)}>
      <EmoteImage name={name} image={image} />
      <bdi>{name}</bdi>
    </a>
  );
}
