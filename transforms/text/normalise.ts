/** Anything but printable ASCII with single spaces between words. */
const UNTIDY = /[^ -~]| {2}|^ | $/;
const INVISIBLE = /\p{Default_Ignorable_Code_Point}/gu;
const SPACES = /[\s\x85]+/g;

/** Removes characters that show nothing, such as those that chat clients add to a repeated message. */
export function removeInvisible(text: string): string {
  return text.replace(INVISIBLE, '');
}

/** The copy of a text that is matched: no invisible characters, and one space between words. */
export function normaliseText(text: string): string {
  return UNTIDY.test(text) ? removeInvisible(text).replace(SPACES, ' ').trim() : text;
}
