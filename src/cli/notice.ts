import fs from "node:fs";

let deliver = (text: string): void => {
  try {
    // A progress bar may be holding the line.
    fs.writeSync(2, `${progressShown ? "\r\x1b[K" : ""}${text}\n`);
  } catch {
    // Standard error is closed or full. That is no reason to stop logging, and there is nowhere left to say so.
  }
};
let progressShown = false;

/** Tells the operator something: on standard error, or in the system log once the process is in the background. */
export function notice(text: string): void {
  deliver(text);
}

export function sendNoticesTo(receiver: (text: string) => void): void {
  deliver = receiver;
}

export function setProgressShown(shown: boolean): void {
  progressShown = shown;
}
