import { duration } from '../../model/option-types.js';

export const LATENESS = {
  type: duration('s', 1000),
  default: '1h',
  about: 'How long a stream remembers ids, and keeps windows open for late messages.',
} as const;
