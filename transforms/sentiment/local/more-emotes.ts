// What today's format adds to emote-scores.ts, or scores otherwise. All of it is model-labelled.
import type { Scale } from './scale.js';

export const MORE_EMOTES: Scale = [
  [
    0.7,
    'POGGERZ POGCHAMP POGU PogUU PogChimp PogYou Pogey PepoCheer PepoDance pepoDance FeelsGladMan HyperClap',
    'FeelsCoolMan FeelsHappyMan RebeccaBlack KappaWealth BlessRNG GunRun Kippa TTours TwitchRPG KAPOW bttvNice',
    'SuperVinlin ThunBeast CoolDog LilZ ZreknarF ZrehplaR YooHoo BORT CatBag (ditto)',
    ':DD :DDD :)))) :-)) ;)) ^__^ c: (; *_* *-* <3333 <3<3 <3<3<3 ♡ 8-) :> :}',
  ],
  [
    0.5,
    'ZULUL ZULOL LULWUT LULL LUUL LUUUL OMEGAROLL OMEGAKEKW GIGALUL HYPERLUL KEKVV KEKG KEKHeim KKool',
    '4HEad 4House 4HEader MingLee TriHard Jebaited OpieOP TriEasy TriDance bUrself nymnCorn SoonerLater',
    'XDD XDDD xDD xDDD Xd :Pp =P =p ;-P :b',
  ],
  [
    -0.3,
    'monkaEyes monkaGun MONKAS HYPERBRUH SMOrc WTRuck NinjaGrumpy StoneLightning TheThing RedCoat PMSTwin',
    'FUNgineer SoBayed FBBlock FBPenalty ConcernDoge CrreamAwk ._. -__- -___- >_> <_< >_< =/ =\\ ;/ :-\\',
  ],
  [
    -0.6,
    'FeelsSadMan FeelsAngryMan FeelsTiredMan FeelsCringeMan REEE REEEE REEEEE PepeREE PepeRage AngryDoge',
    'RageFace DogFace EleSad BigSad RIPepperonis riPepperonis (puke) SadPag 4Weird WeirdU',
    ">:C >:c :(((( :-(( :'-( ):< D:< ;(( ;__; TwT Q_Q :< :{ :@",
  ],
];

export const MORE_FAMILIES: Scale = [
  [
    0.7,
    '*L *Lov *Lover *Loves *Glad *Good *Best *Win *Champ *Hyper *Hypers *Hypu *Excited *Amazing *Awesome *Woo',
    '*Hooray *Yes *Like *Thumb *Thumbs *ThumbsUp *Approve *Thank *Thx *Gift *Birthday *Bday *Lit *Cheers',
    '*Cuddle *Snuggle *Aw *Awww *Ayaya *Kawaii *Smug *Wink *Grin *Fun *Sing *Bounce *Groove *Dab *Flex *Swag',
    '*Gachi *Lewd *Yum *Strong *POGGIES *Perfect Love* Happy* Hype*',
  ],
  [0.5, '*Lel *Lulz *Lmfao *Rofl *Hehe *Laughing *Omegalul *Hai *Howdy *Welcome *Ok *Okey *Smirk *Tongue'],
  [
    -0.3,
    '*HAA *Scare *Fear *Afraid *Spook *Spooked *Worry *Worried *Scream *Yell *Nope *No *Stop *Ban *Banned *Bonk',
    '*TOS *Gun *Knife *Slap *Punch *Sorry *Oof *Ugh *Meh *Hmph *Lag *Zzz *Tired *Clown *Dumb *Troll',
  ],
  [
    -0.6,
    '*Hands *Feels *Bad *Cri *Tear *Qq *Upset *Depressed *Hate *Grr *Grump *Grumpy *Anger *Rant *Reee *Reeee',
    '*Trigger *Triggered *Tilted *Toxic *Trash *Garbage *Puke *Barf *Vomit *Sick *Yuck *Dans *Bored *Boring',
    '*Sleep *Snooze *Palm *Smh *Loser *Rekt *Thump *NLT *FU *Riot *Broken *Lonely *Suffer *Disappointed',
  ],
];

export const MORE_EMOJI: Scale = [
  [0.6, '😻 😇 😋 😚 😙 😛 😜 😝 😸 😺 💋 💟 💌 🎁 🎈 🌈 🌞 🌸 🌺 🌷 🌻 ⭐ 💫 👑 🏅 🎶 🍻 👊'],
  [-0.6, '😤 😩 😫 😖 😣 😟 😕 😥 😓 😰 😨 😧 😦 😪 😷 😿 😾 👿 🚫 ❌'],
];
