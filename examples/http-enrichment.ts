// Asks a service for each author's country. It must answer GET /users/NAME with the country as text.
//   USERS_URL=http://localhost:8080 chatbeam run chat.log --pipeline examples/http-enrichment.ts
import { dedup, defineStep, type Message, type PipelineFunction } from 'chatbeam';

const addCountry = defineStep({
  name: 'country',
  columns: { country: 'string' },
  retry: { attempts: 5 },
  timeout: '10s',
  rateLimit: { calls: 1000, per: '1s' },
  async process(message: Message, { url }: { url: string }, { signal }) {
    const response = await fetch(`${url}/users/${encodeURIComponent(message.username ?? '')}`, { signal });
    const body = await response.text();
    if (response.status === 404) return { ...message, country: null };
    // The call is retried, after the response's Retry-After if it has one.
    if (!response.ok) throw new Error(`HTTP ${response.status}`, { cause: response });
    return { ...message, country: body };
  },
});

const pipeline: PipelineFunction = (input) =>
  input.apply(dedup()).apply(addCountry({ url: process.env.USERS_URL ?? 'http://localhost:8080' }));

export default pipeline;
