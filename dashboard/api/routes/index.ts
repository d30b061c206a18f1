import type { Route } from '../route.js';
import { ACTIVITY_ROUTES } from './activity.js';
import { ALERT_ROUTES } from './alerts.js';
import { CHANNEL_ROUTES } from './channels.js';
import { DEAD_LETTER_ROUTES } from './dead-letters.js';
import { EMOTE_ROUTES } from './emotes.js';
import { HEALTH_ROUTES } from './health.js';
import { HIGHLIGHT_ROUTES } from './highlights.js';
import { REPORT_ROUTES } from './report.js';
import { RULE_ROUTES } from './rules.js';
import { SEARCH_ROUTES } from './search.js';
import { STREAM_ROUTES } from './streams.js';
import { TREND_ROUTES } from './trends.js';
import { USER_ROUTES } from './users.js';

/** By their headings in the OpenAPI document. */
export const ROUTES: Record<string, Route[]> = {
  Channels: CHANNEL_ROUTES,
  Streams: STREAM_ROUTES,
  Activity: ACTIVITY_ROUTES,
  Highlights: HIGHLIGHT_ROUTES,
  Report: REPORT_ROUTES,
  Trends: TREND_ROUTES,
  Emotes: EMOTE_ROUTES,
  Users: USER_ROUTES,
  Search: SEARCH_ROUTES,
  Alerts: ALERT_ROUTES,
  Rules: RULE_ROUTES,
  Health: [...HEALTH_ROUTES, ...DEAD_LETTER_ROUTES],
};
