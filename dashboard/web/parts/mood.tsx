import type { VNode } from 'preact';
import { percent } from '../format.js';

export const MOODS = ['positive', 'neutral', 'negative'] as const;

export type Moods = Record<(typeof MOODS)[number], number>;

export const scored = (moods: Moods): number => moods.positive + moods.neutral + moods.negative;

export function MoodBar({ moods }: { moods: Moods }): VNode {
  const label = MOODS.map((mood) => `${percent(moods[mood], scored(moods))} ${mood}`).join(', ');
  return (
    <div class="moods" role="img" aria-label={label} title={label}>
      {MOODS.map((mood) => moods[mood] > 0 && <span class={mood} style={{ flexGrow: moods[mood] }} />)}
    </div>
  );
}
