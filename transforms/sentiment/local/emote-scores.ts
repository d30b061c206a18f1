import type { Scale } from './scale.js';

// Every score in this file runs from -1 to 1, and is model-labelled. Models of the first format depend on
// these lists, so new entries go in more-emotes.ts.

/** Emotes and emoticons, which match as whole words in this case. */
export const EMOTES: Scale = [
  [
    0.9,
    'PogChamp Pog PogU POGGERS Poggers FeelsGoodMan FeelsAmazingMan <3 bleedPurple TwitchUnity',
    'VirtualHug widepeepoHappy peepoHappy peepoLove FeelsBirthdayMan PagChamp POGGIES LETSGO Kreygasm',
    'PogBones POGCRAZY PagBounce PagChomp LETSGOOO YIPPEE HYPERPOGGER PogTasty Gladge Happi Lovegers',
    'FeelsWowMan FeelsLoveMan HolidayLove BisexualPride GayPride LesbianPride TransgenderPride <33 <333',
  ],
  [
    0.7,
    'SeemsGood Clap peepoClap HYPERS HYPERCLAP FeelsStrongMan :) :D B) BloodTrail VoHiYo KonCha',
    'HeyGuys GivePLZ TakeNRG AngelThump PartyTime CoolCat catJAM pepeJAM PepePls AYAYA GIGACHAD',
    'PagMan ThankEgg GoldenKappa KappaPride gachiGASM gachiHYPER Clap2 DinoDance GoatEmotey PopNemo',
    'BANGER BASED BatChest VIBE Jammies RaveTime WICKED EZY OOOO peepoCheer peepoShy peepoBlush peepoPat',
    'catKISS HACKERMANS Kissahomie WideHard WideHardo WIDEGIGACHAD SUBprise GGEZ BillyApprove',
    ':-) :)) :))) =) :] (: :-D =D :3 ^^ ^_^ ^.^ ^-^ :* :-* \\o/ B-)',
  ],
  [
    0.5,
    'LUL LuL LULW OMEGALUL KEKW ICANT 4Head EleGiggle PepeLaugh xdd EZ FeelsOkayMan Okayge SourPls',
    'pepeD ratJAM peepoHey peepoComfy ;) :P ;P TehePelo FutureMan CorgiDerp OhMyDog FrankerZ TPFufun',
    'gachiBASS VoteYea NODDERS GlitchCat CurseLit TwitchLit PJSugar KomodoHype RareParrot',
    'LULE LULWW KEKL KEKLEO MEGALUL OMEGALOL OMEGADANCE LOLW xddd ddx omE AINTNOWAY IMDEAD',
    'peepoGiggles pepeLaugh Okayeg OkayChamp FeelsOkayChamp YEP headBang Headbang TriKool ppHop',
    'ppOverheat dankWave peepoArrive peepoSit peepoRun Comfge Prayge o7 CiGrip TwitchConHYPE',
    ';-) ;D :p ;p :-P :-p xD XD xP UwU uwu :v W',
  ],
  [0.2, 'Kappa Keepo KappaRoss KappaClaus MingLee TriHard OpieOP PauseChamp 5Head Kapp PauseMan HOPIUM'],
  [
    0,
    'KKona monkaHmm :O O_o o_O MrDestructoid Jebaited ANELE HotPokket ItsBoshyTime SSSsss PopCorn',
    'DatSheffy OSFrog CoolStoryBob Clueless COPIUM Stare Susge Bedge modCheck Chatting FeelsDankMan',
    'Squid1 Squid2 Squid3 Squid4 imGlitch KKonaW NaM NOTED Hmmge Wokege Nerdge Listening CAUGHT Tssk',
    'monkaThink ThisIsFine DinkDonk TeaTime WAYTOODANK MmmHmm Evilge StinkyCheese',
  ],
  [
    -0.3,
    'cmonBruh monkaS monkaW monkaGIGA monkaOMEGA Pepega D: :/ :\\ :| :Z haHAA Aware HUH NOPERS VoteNay',
    'PunOko BrokeBack MONKA monkaX PepeS PogO Concerned SCHIZO 3Head Erm Awkward BRUH HUHH Nopers',
    'pepeW PepegaAim LookUp Sussy NOIDONTTHINKSO SabaPing ScaredyCat :-/ :-| :S :s -_- -.- >.<',
  ],
  [
    -0.6,
    'ResidentSleeper NotLikeThis FailFish BabyRage PJSalt WutFace :( WeirdChamp FeelsWeirdMan Weirdge',
    'BibleThump TearGlove UnSane KEKWait Despair WutFaceW PainChamp SadChamp Deadge Smoge SAJ DIESOFCRINGE',
    'pepeMeltdown PANIC PanicBasket RIPBOZO YIKES Yikes UNLUCKY catDespair TrollDespair Disgustge',
    ':-( :(( :((( =( :[ ): :c :C ;( ;-; ;_; T_T T.T TT_TT QQ L',
  ],
  [
    -0.8,
    'FeelsBadMan Sadge PepeHands peepoSad widepeepoSad SwiftRage DansGame >( Madge REEeee PoroSad',
    "Sadeg SadCat Painsge Pepepains Ragey RAGEY MALDING Malding FeelsRainMan NOOOO :'( :,( >:( </3",
  ],
];

/**
 * Channels name their emotes with a prefix and a mood: `otterPog`, `peepoSad`. `*Sad` is any word with that
 * ending from a capital on, and `monka*` any with that beginning before a capital.
 */
export const FAMILIES: Scale = [
  [
    0.8,
    '*Pog *Pogu *Poggers *PogChamp *Pag *Love *Luv *Heart *Hearts *Happy *Hype *Hyped *Hug *Hugs *Yay',
    '*GG *Cheer *Gasm *Joy *Bless *GoodMan *Pogs Pog* Pag* FeelsGood*',
  ],
  [
    0.6,
    '*Clap *Jam *Jammer *Jams *Pls *Dance *Party *Rave *Vibe *Vibes *Wiggle *Smile *Kiss *Cute *Cozy *Comfy',
    '*Cool *Chad *EZ *Wow *Great *Nice *Pride *Aww *Blush *Pat *Uwu *Proud *Thanks *Ty *Disco *Bop',
  ],
  [
    0.5,
    '*LUL *LULW *LOL *KEK *KEKW *Lmao *Laugh *Giggle *Haha *XD *Hi *Hey *Hello *Wave *Okay *Salute *Pray',
    'LUL* KEK* OMEGALUL* gachi*',
  ],
  [-0.3, '*Monka *MonkaS *Scared *Sweat *Panic *Nervous *Bruh *Pepega *Sus *Huh *Derp *Shock monka* Pepega*'],
  [
    -0.6,
    '*Weird *Wut *WTF *Fail *Facepalm *Salt *Salty *Sleeper *Cringe *RIP *Dead *Yikes *Eww *Ew *Gross',
    '*Despair *Unpleased *Disgust *Tilt *NotLikeThis Weird*',
  ],
  [-0.8, '*Sad *Sadge *Cry *Crying *Tears *Sob *Rage *Mad *Angry *Mald *Pain *Ree *BadMan Sadge* FeelsBad*'],
];

/** Emoji that the `emoji-emotion` package lacks, or that chat uses otherwise. */
export const EMOJI: Scale = [
  [0.8, '❤ ♥ ❣ 💕 💖 💗 💘 💙 💚 💛 💜 💝 💞 💓 🧡 🤍 🤎 🩷 🩵 🫶 🥰 😍 🤩 🥳 🎉 🎊 😊 😁 😄 😃 😀 😘'],
  [0.6, '👍 👏 🙌 👌 💪 🔥 💯 ✨ 🌟 🏆 🥇 🎂 🥂 🍾 🌹 💐 🤘 🤙 🤗 😎 😂 🤣 😆 😹 🐐 ☺ 🙂 😉'],
  [0.4, '🙏 🤞 🍀 ✌ 🤝 👋 🫡 🥹 💃 🕺 🖤 😅'],
  [0, '💀 ☠ 🤔 👀 😳 😮 😯 😲 😶 🙃 😏 😈 🤯 🤓'],
  [-0.4, '🙄 😬 😒 😑 😐 🤦 🤡 🥱 😴 💤 🤨 🫤 💢 🗑 🥀 😭 🥲'],
  [-0.8, '💔 👎 🖕 💩 🤮 🤢 🤬 😡 😠 😢 😞 😔 ☹ 🙁'],
];
