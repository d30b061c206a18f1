import { duration, SWITCH } from '../../model/option-types.js';
import type { OptionTable } from '../../model/options.js';

export const DOCTOR_OPTIONS = {
  smoke: {
    type: SWITCH,
    about:
      'Also send 1,000 messages through a temporary topic, job and dataset. This bills, so it asks first.',
  },
  smokeTimeout: { type: duration('m'), default: '20m', about: 'How long to wait for those messages.' },
  yes: { type: SWITCH, about: 'Agree to the cost of --smoke without being asked.' },
} as const satisfies OptionTable;
