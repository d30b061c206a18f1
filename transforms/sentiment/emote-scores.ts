/** Emotes by their score, from -1 to 1. The scores are model-labelled. */
const BY_SCORE: readonly (readonly [number, ...string[]])[] = [
  [
    0.9,
    'PogChamp Pog PogU POGGERS Poggers FeelsGoodMan FeelsAmazingMan <3 bleedPurple TwitchUnity',
    'VirtualHug widepeepoHappy peepoHappy peepoLove FeelsBirthdayMan PagChamp POGGIES LETSGO Kreygasm',
  ],
  [
    0.7,
    'SeemsGood Clap peepoClap HYPERS HYPERCLAP FeelsStrongMan :) :D B) BloodTrail VoHiYo KonCha',
    'HeyGuys GivePLZ TakeNRG AngelThump PartyTime CoolCat catJAM pepeJAM PepePls AYAYA GIGACHAD',
    'PagMan ThankEgg GoldenKappa KappaPride gachiGASM',
  ],
  [
    0.5,
    'LUL LuL LULW OMEGALUL KEKW ICANT 4Head EleGiggle PepeLaugh xdd EZ FeelsOkayMan Okayge SourPls',
    'pepeD ratJAM peepoHey peepoComfy ;) :P ;P TehePelo FutureMan CorgiDerp OhMyDog FrankerZ TPFufun',
    'gachiBASS VoteYea NODDERS GlitchCat CurseLit TwitchLit PJSugar KomodoHype RareParrot',
  ],
  [0.2, 'Kappa Keepo KappaRoss KappaClaus MingLee TriHard OpieOP PauseChamp 5Head'],
  [
    0,
    'KKona monkaHmm :O O_o o_O MrDestructoid Jebaited ANELE HotPokket ItsBoshyTime SSSsss PopCorn',
    'DatSheffy OSFrog CoolStoryBob Clueless COPIUM Stare Susge Bedge modCheck Chatting FeelsDankMan',
    'Squid1 Squid2 Squid3 Squid4 imGlitch',
  ],
  [
    -0.3,
    'cmonBruh monkaS monkaW monkaGIGA monkaOMEGA Pepega D: :/ :\\ :| :Z haHAA Aware HUH NOPERS VoteNay',
    'PunOko BrokeBack',
  ],
  [
    -0.6,
    'ResidentSleeper NotLikeThis FailFish BabyRage PJSalt WutFace :( WeirdChamp FeelsWeirdMan Weirdge',
    'BibleThump TearGlove UnSane KEKWait Despair',
  ],
  [-0.8, 'FeelsBadMan Sadge PepeHands peepoSad widepeepoSad SwiftRage DansGame >( Madge REEeee PoroSad'],
];

export const EMOTE_SCORES: ReadonlyMap<string, number> = new Map(
  BY_SCORE.flatMap(([score, ...lines]) =>
    lines
      .join(' ')
      .split(' ')
      .map((emote) => [emote, score] as const),
  ),
);
