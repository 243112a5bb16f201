/** Parameters whose name is, or ends in, a word for a credential: `password`, `access_token`, `X-Amz-Signature`. */
const ENDINGS =
  "pass(?:word|wd|phrase)|secret|token|signature|credentials?|(?:api|access|secret|private)[_-]?key|sess(?:ion)?[_-]?id";
/** Too short or too common to be trusted as an ending. */
const WHOLE_NAMES = "pass|pwd|key|sig|sid|jwt|otp|auth|authorization|session";
/** Brackets allow for `user[password]`, encoded or not. Names are bounded, so that no URL takes long. */
const NAME = `(?:[^=?&;#]{0,64}(?:${ENDINGS})(?:\\]|%5d)?|${WHOLE_NAMES})`;
/** A parameter of the path, as in `;jsessionid=`, ends where the query starts. */
const SECRET_PARAMETER = new RegExp(`([?&#]${NAME}=)[^&#]+|(;${NAME}=)[^?&#]+`, "gi");
/** `user:password@` of an absolute URL, or of a Host header that was made from one. */
const USER_INFO = /^([a-z]+:\/\/)?[^/?#]*@/i;

/** A URL or host without the credentials that can be recognised in it. */
export function redacted(url: string): string {
  const plain = url.includes("@") ? url.replace(USER_INFO, "$1") : url;
  return plain.includes("=") ? plain.replace(SECRET_PARAMETER, "$1$2REDACTED") : plain;
}
