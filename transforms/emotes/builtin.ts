// Well-known emotes, for logs that come with no catalogue. The lists are model-written, and not exhaustive.
// Emoticons are left out, and so are names that people also type as words, such as Clap, Stare and EZ.
import type { EmoteProvider } from './options.js';

const GLOBAL: Record<EmoteProvider, string> = {
  twitch: `
    4Head 8Head AmbessaLove ANELE AnotherRecord ArgieB8 ArsonNoSexy AsexualPride AsianGlow BabyRage BangbooBounce
    BatChest BCWarrior BegWan BibleThump BigBrother BigPhish BigSad BisexualPride BlackLivesMatter BlargNaut BlessRNG
    bleedPurple BloodTrail BopBop BrainSlug BrokeBack BuddhaBar CaitlynS CarlSmile ChefFrank cmonBruh CoolCat
    CoolStoryBob copyThis CorgiDerp CrreamAwk CurseLit DAESuppy DansGame DarkKnight DarkMode DatSheffy DBstyle
    DendiFace DinoDance DogFace DoritosChip duDudu DxCat EarthDay EleGiggle EntropyWins ExtraLife FailFish
    FallCry FallHalp FallWinning FBBlock FBCatch FBChallenge FBPass FBPenalty FBRun FBSpiral FBtouchdown FootBall
    FootGoal FootYellow FrankerZ FreakinStinkin FUNgineer FunRun FutureMan GayPride GenderFluidPride GingerPower
    GivePLZ GlitchCat GlitchLit GlitchNRG GoatEmotey GoldenKappa GoldPLZ GrammarKing GunRun HarleyWink HassaanChop
    HassanChop HeyGuys HolidayCookie HolidayLog HolidayPresent HolidaySanta HolidayTree HotPokket HSCheers HSWP
    HungryPaimon imGlitch ImTyping IntersexPride InuyoFace ItsBoshyTime Jebaited Jebasted JKanStyle JonCarnage
    Kappa KappaClaus KappaHD KappaPride KappaRoss KappaWealth Kappu Keepo KevinTurtle Kippa KomodoHype KonCha
    Kreygasm LaundryBasket LesbianPride LUL Mau5 MaxLOL mcaT MechaRobot MercyWing1 MercyWing2 MikeHogu MingLee
    ModLove MorphinTime MrDestructoid MVGame MyAvatar NewRecord NinjaGrumpy NomNom NonbinaryPride NotATK
    NotLikeThis OhMyDog OneHand OpieOP OptimizePrime OSFrog panicBasket PanicVis PansexualPride PartyHat PartyTime
    pastaThat PeoplesChamp PermaSmug PewPewPew PicoMause PinkMercy PipeHype PixelBob PizzaTime PJSalt PJSugar
    PMSTwin PogBones PogChamp Poooound PopCorn PopGhost PopNemo PoroSad PotFriend PowerUpL PowerUpR PraiseIt
    PRChase PrimeMe PunchTrees PunOko RaccAttack RalpherZ RedCoat ResidentSleeper riPepperonis RitzMitz RlyTho
    RuleFive RyuChamp SabaPing SeemsGood SeriousSloth ShadyLulu ShazBotstix SingsMic SingsNote SmoocherZ SMOrc
    SoBayed SoonerLater Squid1 Squid2 Squid3 Squid4 SSSsss StinkyCheese StinkyGlitch StoneLightning StrawBeary
    SUBprise SuperVinlin SwiftRage TakeNRG TBAngel TearGlove TehePelo TF2John ThankEgg TheIlluminati TheRinger
    TheTarFu TheThing ThunBeast TinyFace TombRaid TooSpicy TPcrunchyroll TPFufun TransgenderPride TriHard TTours
    TwitchConHYPE TwitchLit twitchRaid TwitchRPG TwitchSings TwitchUnity TwitchVotes UncleNox UnSane UWot
    VirtualHug VoHiYo VoteNay VoteYea WholeWheat WTRuck WutFace YouDontSay YouWHY`,
  bttv: `
    AngelThump ariW BroBalt bttvNice bUrself CandianRage CatBag CiGrip ConcernDoge CruW cvHazmat cvL cvMask cvR
    DatSauce DogChamp DuckerZ FeelsAmazingMan FeelsBadMan FeelsBirthdayMan FeelsGoodMan FeelsPumpkinMan
    FeelsSnowMan FeelsSnowyMan FireSpeed FishMoley ForeverAlone GabeN haHAA HailHelix Hhhehehe IceCold KappaCool
    KaRappa KKona LuL monkaS NaM notsquishY PoleDoge RarePepe RonSmug SaltyCorn ShoopDaWhoop sosGame SourPls
    SoSnowy SqShy TaxiBro TwaT VapeNation VisLaud WatChuSay WubTF`,
  ffz: `
    AndKnuckles BeanieHipster BORT CatBag LaterSooner LilZ ManChicken OBOY OiMinna YooHoo ZliL ZrehplaR ZreknarF`,
  '7tv': `
    ApuApustaja AYAYA BasedGod BillyApprove Clap2 EZY FeelsDankMan FeelsOkayMan FeelsStrongMan FeelsWeirdMan
    forsenPls gachiBASS gachiGASM GuitarTime knaDyppaHopeep nymnCorn PartyParrot peepoHappy peepoPls peepoSad
    PepePls PETPET PianoTime ppL RainTime RareParrot RebeccaBlack reckH RoxyPotato SteerR TeaTime TrailerPls
    WAYTOODANK WineTime`,
};

/** Not global, but shared: a great many channels add these from BetterTTV, FrankerFaceZ or 7TV. */
const SHARED = `
  3Head 4Weird 5Head Bedge catJAM COPIUM FeelsRainMan gachiHYPER GIGACHAD HandsUp HOPIUM HYPERCLAP ICANT Kapp KEKL
  KEKW KEKWait KKonaW LULW modCheck monkaGIGA monkaHmm monkaOMEGA monkaTOS monkaW NODDERS NOPERS Okayge
  OkayChamp OMEGALUL PagChomp PagMan PauseChamp peepoClap peepoHey peepoLeave peepoLove Pepega pepeD PepeHands
  pepeJAM PepeLaugh Pog POGGERS PogU Prayge ratJAM Sadge Susge WeirdChamp widepeepoHappy widepeepoSad`;

const split = (names: string): string[] => names.trim().split(/\s+/);

/** The built-in names, less those for which the real lists are known: some providers' global ones, or the channel's. */
export function builtinEmotes(known: { providers?: readonly string[]; channel?: boolean } = {}): string[] {
  const global = Object.entries(GLOBAL).filter(([provider]) => !known.providers?.includes(provider));
  return [...global.flatMap(([, names]) => split(names)), ...(known.channel ? [] : split(SHARED))];
}
