// Model-written and model-labelled sentences, by what they test. None is in the training data. A bar separates them.

/** These were looked at while the model was tuned. */
export const TUNING = {
  idioms: {
    positive: `without a doubt a great match|no doubt the best run yet|can't wait to see the final|couldn't be happier with it
      nothing but love for this crew|I can't stop smiling|not gonna lie that was beautiful|nothing short of brilliant
      not only fast but also friendly|this show never disappoints|I've never been so proud|can't get enough of this album
      no wonder everyone loves her|I can't believe how good this is`,
    negative: `without a doubt the worst map|no doubt a terrible call|nothing but trouble since the update|I can't stand this caster
      not gonna lie that was awful|couldn't care less about your excuses|I've never been so bored|no wonder everyone hates it`,
  },
  negation: {
    positive: `that wasn't bad|not a bad result|no problems so far|I don't hate it`,
    negative: `this is not fun|I didn't enjoy the ending|the food was never good|not happy with the result|nobody is impressed
      it isn't very helpful|I do not recommend it|I can't recommend this hotel`,
  },
  contrast: {
    positive: `slow start but a great finish|I was worried but it turned out wonderful|the queue was awful but the show was amazing
      ugly graphics but I love it|we lost but I had fun|it's expensive, however the quality is excellent`,
    negative: `great cast but a terrible script|I love the idea but it's boring|nice try but that was awful|the room was lovely but the staff were rude
      good game but the servers suck|it looks beautiful, however it is useless`,
  },
  'polite complaints': {
    negative: `thanks for losing my luggage|thank you for cancelling my flight without telling me|please help, I've been on hold for an hour
      I'd appreciate a reply, still waiting since Monday|could you kindly tell me why my parcel is late again|thanks for nothing
      hi, my internet has been down for three days|I'm sorry but this is not acceptable|two hours at the gate and no information
      would love to know why nobody answers your phones|dear team, the replacement is broken too|please stop sending me the wrong size`,
  },
  questions: {
    neutral: `is this game good?|is the new patch bad|do you love cats or dogs?|what's the best way to the airport?|does anyone know a good dentist
      which map is the worst for snipers?|who won the last round?|are you happy with the keyboard?|when is the next stream?|did he win?`,
    negative: `why is this so bad?|how can anyone be this stupid?|what the hell was that?|why do you always ruin everything?`,
    positive: `how is he so good?|isn't she lovely?|how cool is that?`,
  },
};

/** These were written once the model was fixed. Tune on none of them. */
export const HELD_OUT = {
  idioms: {
    positive: `no doubt the finest goal of the season|without question a wonderful evening|I can't help but love this team
      nothing beats a sunny morning|couldn't ask for a better friend|no lie this is delicious|never fails to make me smile
      it doesn't get any better than this|there is no denying her talent is amazing|I can't praise them enough`,
    negative: `without doubt a dreadful performance|no surprise that it failed|nothing but lies from them|it couldn't be worse
      not only late but also rude|I can't believe how stupid that was`,
  },
  negation: {
    positive: `honestly not bad|no complaints from me|it never crashes|I was not disappointed`,
    negative: `the sequel is not interesting|I'm not pleased with this|that wasn't clever|they don't deserve to win
      nothing about this is good|I never liked that song`,
  },
  contrast: {
    positive: `the rain was horrible but we had a lovely day|I hated the book but the film is fantastic|tiring but so rewarding
      a few bugs, but overall an excellent game|he looked nervous but played brilliantly`,
    negative: `the view is nice but the food is disgusting|I wanted to like it but it's a mess|fun at first but now it's just annoying
      brilliant goal but we still lost|friendly staff, however the room was filthy`,
  },
  'polite complaints': {
    negative: `thanks for breaking my guitar|thank you for ignoring my messages|could you please explain why my refund is still missing
      good evening, I have now been waiting for six hours|with respect, this service is poor|I'd be grateful if someone finally answered me
      kindly note that the item arrived damaged|please sort out your app, it keeps crashing`,
  },
  questions: {
    neutral: `is the food there any good?|does she like horror films?|which laptop is better for school|are the tickets free?
      what is a good name for a cat?|did you enjoy the trip?|has anyone lost a wallet?|where can I watch the final?`,
    negative: `why is the sound so terrible?|how did they mess this up?|who thought this garbage was okay?`,
    positive: `how beautiful is this?|isn't that wonderful?`,
  },
};

export function casesOf(kinds) {
  return Object.entries(kinds).flatMap(([kind, byLabel]) =>
    Object.entries<string>(byLabel).flatMap(([label, texts]) =>
      texts.split(/\||\n/).map((text) => ({ kind, label, text: text.trim() })),
    ),
  );
}
