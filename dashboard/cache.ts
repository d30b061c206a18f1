export interface CacheLimits {
  lifetimeMs: number;
  entries: number;
  /** Of the keys and the values' JSON, all together. */
  characters: number;
}

interface Entry<Value> {
  value: Promise<Value>;
  expires: number;
  characters: number;
}

/** Remembers recent answers, and shares those still under way. A failure is not remembered. */
export function cached<Value>(
  load: (key: string) => Promise<Value>,
  limits: CacheLimits,
  now = Date.now,
): (key: string) => Promise<Value> {
  // In order of last use.
  const entries = new Map<string, Entry<Value>>();

  function trim(): void {
    let characters = [...entries.values()].reduce((sum, entry) => sum + entry.characters, 0);
    for (const [key, entry] of entries) {
      if (entries.size <= limits.entries && characters <= limits.characters) return;
      entries.delete(key);
      characters -= entry.characters;
    }
  }

  function start(key: string): Entry<Value> {
    const entry = { value: load(key), expires: now() + limits.lifetimeMs, characters: key.length };
    entry.value.then(
      (value) => {
        entry.characters += JSON.stringify(value).length;
        if (entry.characters > limits.characters) entries.delete(key);
        trim();
      },
      () => entries.delete(key),
    );
    return entry;
  }

  return (key) => {
    const found = entries.get(key);
    const entry = found && found.expires > now() ? found : start(key);
    entries.delete(key);
    entries.set(key, entry);
    return entry.value;
  };
}
