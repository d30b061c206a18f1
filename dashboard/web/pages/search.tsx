import type { VNode } from 'preact';
import type { View } from '../api.js';
import { changed, currentQuery, go } from '../location.js';
import { Card } from '../parts/card.js';
import { onSubmit } from '../parts/form.js';
import { Heading } from '../parts/heading.js';
import { Messages } from '../parts/messages.js';
import { MOODS } from '../parts/mood.js';

export function SearchPage({ scope }: View): VNode {
  const { q, user, sentiment, profane, emote, hashtag, phrase, topic } = currentQuery();
  const linked = { emote, hashtag, phrase, topic };
  const chips = Object.entries(linked).map(
    ([name, value]) =>
      value && (
        <a class="tag" href={changed({ [name]: null })} title="Remove this filter">
          {name}: <bdi>{value}</bdi> ×
        </a>
      ),
  );
  return (
    <>
      <Heading title="Search" scope={scope}>
        Every stored message in the range, newest first.
      </Heading>
      <form class="card form inline" role="search" onSubmit={onSubmit((fields) => go(changed(fields)))}>
        <label class="wide">
          Text <input key={q} type="search" name="q" defaultValue={q} maxLength={200} />
        </label>
        <label>
          User <input key={user} name="user" defaultValue={user} autocapitalize="none" />
        </label>
        <Choice
          label="Sentiment"
          name="sentiment"
          chosen={sentiment}
          options={MOODS.map((mood) => [mood, mood])}
        />
        <Choice
          label="Profanity"
          name="profane"
          chosen={profane}
          options={[
            ['true', 'profane'],
            ['false', 'clean'],
          ]}
        />
        <button class="primary">Search</button>
      </form>
      <Card title="Messages" note={chips}>
        <Messages query={{ ...scope, ...linked, q, user, sentiment, profane }} />
      </Card>
    </>
  );
}

function Choice({
  label,
  name,
  chosen = '',
  options,
}: {
  label: string;
  name: string;
  chosen?: string;
  options: string[][];
}): VNode {
  return (
    <label>
      {label}
      <select name={name} value={chosen} onChange={(event) => event.currentTarget.form?.requestSubmit()}>
        <option value="">any</option>
        {options.map(([value, text]) => (
          <option value={value}>{text}</option>
        ))}
      </select>
    </label>
  );
}
