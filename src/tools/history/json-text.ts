import { visible } from "../../cli/terminal-text.js";

/** JSON that is also safe on a terminal: `stringify` leaves C1 controls and the marks that reorder text as they are. */
export function toJson(value: unknown, indent?: number): string {
  const escape = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return JSON.stringify(value, null, indent).replace(/[^\n -~]/g, (char) =>
    visible(char) === char ? char : escape(char),
  );
}
