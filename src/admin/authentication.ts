// The daemon sends a random challenge; the client proves that it can read the secret file without sending it.
import { createHash, randomInt, timingSafeEqual } from "node:crypto";

export const CHALLENGE_LENGTH = 32;

export function newChallenge(): string {
  return String.fromCharCode(...Array.from({ length: CHALLENGE_LENGTH }, () => 97 + randomInt(26)));
}

export function answerTo(challenge: string, secret: Uint8Array): string {
  return createHash("sha256").update(`${challenge}\n`).update(secret).update(`${challenge}\n`).digest("hex");
}

export function isAnswerTo(challenge: string, secret: Uint8Array, answer: string): boolean {
  const given = Buffer.from(answer.toLowerCase(), "latin1");
  const wanted = Buffer.from(answerTo(challenge, secret));
  return given.length === wanted.length && timingSafeEqual(given, wanted);
}
