/** A run of an ESI document's stored body. The runs follow each other without gaps. */
export interface EsiPart {
  /** Its length as stored. */
  length: number;
  /** Whether it is sent, or is markup. */
  readonly shown: boolean;
  /** What to send after it. */
  readonly include: Include | undefined;
  /** For a zipped document, the length and the CRC-32 of the run when unzipped. */
  plainLength: number;
  crc: number;
}

export interface Include {
  readonly host: string | undefined;
  readonly url: string;
  /** `onerror="continue"`. */
  readonly optional: boolean;
}
