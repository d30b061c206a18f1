// What today's format adds to AFINN and first-words.ts. Values run from -5 to 5, and are model-labelled. An
// underscore joins the words of a phrase. Train the built-in model again after any change.
import type { Scale } from './scale.js';

/** What follows these outweighs what went before. */
export const CONTRASTS = ['but', 'however'];

/** A sentence that starts with one of these asks for an opinion or a fact, if it ends in a question mark. */
export const ASKERS =
  "am was were do did has have can could will would should any what whats what's who when where".split(' ');

/** These need no question mark. */
export const QUESTION_OPENERS = 'is are does which anyone anybody'.split(' ');

/** These are ironic just before something bad. */
export const THANKS = ['thanks', 'thank', 'thx', 'thanx'];

/** Plain facts in a line of chat about a game, and grave in a longer text. */
export const GAME_WORDS = (
  'kill kills killed killing die dies died dead death deaths fight fights fighting attack attacks attacked ' +
  'shoot shooting gun guns bomb war enemy enemies damage demon'
).split(' ');

/** Phrases whose negator negates nothing after it, or that mean something other than their words. */
export const IDIOMS: Scale = [
  [
    3,
    "can't_wait cannot_wait can_not_wait can't_get_enough can't_go_wrong can't_complain no_complaints",
    "no_regrets never_gets_old never_disappoints never_fails doesn't_disappoint didn't_disappoint",
    "did_not_disappoint does_not_disappoint not_too_bad not_half_bad not_too_shabby second_to_none can't_beat",
    "nothing_beats nothing_better never_been_better never_been_happier never_felt_better can't_thank_you",
    "couldn't_ask_for couldn't_have_asked couldn't_agree_more can't_agree_more get_any_better",
    "doesn't_get_better doesn't_get_any_better never_give_up don't_give_up like_no_other to_die_for",
    'killed_it killing_it nailed_it crushed_it crushing_it smashed_it kick_ass kicks_ass bad_ass the_shit',
    "blown_away mind_blown over_the_moon made_my_day on_point on_fire top_notch don't_worry stop_laughing",
  ],
  [
    0,
    'no_doubt without_doubt without_a_doubt without_any_doubt no_doubts beyond_doubt without_question',
    'without_a_question no_question no_wonder no_surprise no_joke no_lie no_cap no_kidding no_matter no_denying',
    "not_gonna_lie not_going_to_lie won't_lie can't_lie can't_deny cannot_deny not_only not_just not_to_mention",
    "nothing_but nothing_short_of nothing_less_than nothing_if_not can't_help can't_help_but couldn't_help",
    "can't_stop cannot_stop couldn't_stop never_stop can't_believe cannot_believe couldn't_believe can't_get_over",
    "couldn't_be could_not_be can't_be_more couldn't_have_been never_been_so never_been_more never_been_this",
    'never_felt_so never_felt_more never_seen_such never_seen_a never_seen_anything never_had_so never_had_such',
    "never_laughed never_ceases never_fails_to never_forget don't_forget don't_miss why_not or_not if_not",
    "can't_tell_you can't_even_describe can't_express don't_know_why no_idea no_offense no_offence",
    "last_but_not_least isn't_it isn't_that isn't_this isn't_he isn't_she ain't_that pretty_much kind_of oh_well as_well",
    "would_appreciate i'd_appreciate love_to_know like_to_know thanks_in_advance",
  ],
  [
    -3,
    "thanks_for_nothing no_thanks_to couldn't_care_less could_care_less don't_care nobody_cares no_one_cares",
    "who_cares who_asked nobody_asked can't_stand cannot_stand never_again not_again not_worth no_good",
    "nothing_worse get_any_worse can't_get_any_worse doesn't_get_any_worse never_been_worse no_excuse no_sense",
    'yeah_right give_me_a_break good_riddance good_grief so_much_for fed_up sick_of tired_of had_enough',
    'what_a_joke is_a_joke are_a_joke you_kidding be_kidding let_down rip_off ripped_off waste_of',
    'what_the_hell what_the_fuck what_the_heck',
    'piece_of_shit the_hell the_fuck go_to_hell screw_you get_out go_away get_a_life grow_up shut_the',
    "too_far too_bad give_a_shit give_a_fuck don't_give_a",
  ],
];

export const WORDS: Scale = [
  [
    3,
    'noice nicee nais nice_one niceu sweet yess yesss yas yass woot wew whoop hooray hurray yey yeet wahoo',
    'stoked pumped psyched buzzing obsessed fav fave faves favs fab gorg bae cute cuties qt wholesome',
    'flawless legends mvp champ champion genius masterpiece gem iconic incredible unreal phenomenal stellar',
    'sexy hottie handsome adorbs lov luvs ilu loml hugs xoxo xo xx bday happy_birthday thankyou thank_you',
    'thanx thnx thks thankies tyty kudos props bravo congrats gz gratulations goodluck ggez ez ezpz easy_clap',
    'pogg poggs poggy pogey pagman pag pogging omegapog hypers hypu lmaoo lmfaoo lool loll lel lols lolz lawl',
    'lulz luls lule kekl kekek xdd xddd roflmao ahah ayy ayaya bop jams vibes chad hilarious god_gamer',
    'gud positivity my_man my_boy love_it love_you good_job great_job keep_it_up way_to_go well_deserved looking_forward',
    'look_forward good_vibes all_the_best best_wishes god_bless welcome_back worth_it must_see feels_good',
    'you_rock you_got_this gotta_love thumbs_up high_five',
  ],
  [2, 'wow woah whoa yum yummy smooth clean solid neat rad chill pro og welcome go_go'],
  [0, 'hi hello hey sup ok okay okey sure well pls plz'],
  [
    -2,
    'delay delays delayed cancelled canceled cancelling canceling cancellation stranded stuck overbooked rebooked refund overcharged',
    'on_hold still_waiting been_waiting still_no still_not still_nothing no_response no_answer no_reply no_help',
    'hung_up not_working stopped_working too_long too_loud too_late too_much takes_forever took_forever',
    'outage glitch glitchy buggy bugged crashes crashing freezing frozen buffering lags desync muted slow',
    'spam spammer spammers spamming throwing threw thrower choke choked choking inting feeder feeding rekt',
    'nerf nerfed overrated overpriced boosted sellout shill simp simps weeb weebs normie normies pleb plebs',
    'nerd nerds fatty manlet boomer snowflake snowflakes sjw sjws zzz zzzz yawn snooze sleeper',
    'noo nooo noooo nope welp sigh argh ouch uh_oh bruh jeez sheesh gross weirdo creepy creep awkward sus',
    'unsub unsubbed unfollow unfollowed unfollowing reported banned leaving clickbait bs wack whack nasty',
    'propaganda bigot bigots bigotry fascist fascists nazi nazis dictator hypocrite hypocrites hypocrisy',
    'corrupt corruption crooked traitor traitors treason thug thugs puppet hoax fake_news lies lying liars',
  ],
  [
    -3,
    'sux sucked sucky suck sucks shite shitty shitshow crappy trashy garbo awful lame cancer dumbest',
    'stupidest idiots morons moronic retard retards retarded braindead brainless clueless delusional deluded',
    'incompetent unprofessional unhelpful unacceptable ridiculous pathetic disgrace disgraceful vile scum',
    'scumbag losers clowns douche douchebag jerk jerks dipshit cuck cucks libtard libtards trainwreck',
    'fiesta fck fk fuk fu fuck_off fuck_you fuck_this fucked_up messed_up screwed_up pissed pisses',
    'sadly sadface unfunny unbearable insufferable cringiest cringing yuck puke vomit feels_bad',
    'you_suck so_bad shame_on ban_him dead_stream thumbs_down',
  ],
];
