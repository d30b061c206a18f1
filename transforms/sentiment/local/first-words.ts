// Models of the first format depend on these lists. New entries go in words.ts.
import type { Scale } from './scale.js';

export const NEGATORS = (
  "not no never neither nor nothing nobody none without hardly barely cannot ain't aren't can't couldn't " +
  "didn't doesn't don't hasn't haven't isn't shouldn't wasn't weren't won't wouldn't"
)
  .split(' ')
  .flatMap((word) => [word, word.replace("'", '')]);

export const INTENSIFIERS = (
  'very really so too super extremely absolutely totally incredibly truly insanely ' +
  'fucking fuckin freaking frickin hella mega ultra'
).split(' ');

export const CLAUSE_STARTERS = ['but', 'however', 'although', 'though', 'because'];

/**
 * Chat's own words, on AFINN's scale from -5 to 5, and model-labelled. They replace AFINN's values. An
 * underscore joins a pair of words. Those at 0 are mostly plain facts in games and streams.
 */
export const SLANG: Scale = [
  [
    4,
    'pog poggers pogchamp pogu poggies pogs goated banger bangers hype hyped lfg letsgo lets_go',
    "let's_go ily ilysm luv wholesome godlike godspeed god_speed congratz gratz grats ggwp slay slaps",
    "woohoo woo wooo yay yippee hell_yeah hell_yes fuck_yeah fuck_yes cant_wait can't_wait big_w huge_w",
  ],
  [
    3,
    'gg ggs wp gj gl glhf hf ty tysm tyvm thx thanx clutch epic dope lit goat based gigachad legend',
    'legendary cracked vibing comfy cozy cutie aww lol lmao lmfao rofl lul lulw kek kekw omegalul xd',
    'haha hahah hahaha hahahaha ahaha hehe hehehe jaja jajaja jajajaja kkk hbd well_played well_done',
    "good_luck the_best not_bad no_problem no_worries so_sick that's_sick thats_sick is_fire so_fire badass",
    'i_like really_like',
  ],
  [
    0,
    'kill kills killed killing die dies died dead death deaths fight fights fighting attack attacks',
    'attacked shoot shot gun guns bomb war battle enemy enemies hit damage fire drop dropped cut block',
    'blocked miss hide ghost demon monster boss hard insane crazy sick mod ban chance join share like',
    'want please yes yeah no god jesus pretty matter pay stop leave alone fan big huge top play free',
    'fucking fuckin freaking damn limited clear straight reach save saved ability fit help true',
    "holy_shit holy_fuck holy_crap holy_hell been_so cant_stop can't_stop not_only no_way",
  ],
  [
    -3,
    'cringe cringy cringey yikes oof rip sadge smh ffs fml wtf wth stfu gtfo ugh eww ew meh mid trash',
    'garbage dogshit dogwater washed scuffed laggy lagging lag unwatchable unplayable toxic salty malding',
    'tilted rigged scam scammed noob noobs boo booo unlucky ded dumbass clown bozo big_l huge_l dead_chat',
    'dead_game shut_up fell_off oh_no kys',
    "don't_like dont_like didn't_like didnt_like doesn't_work doesnt_work no_thanks",
  ],
];
