import type { Readable, Writable } from "node:stream";
import { isAnswerTo, newChallenge } from "../../admin/authentication.js";
import { AdminError, encodeResponse, Status, type Response } from "../../admin/protocol.js";
import { MAX_REQUEST_BYTES, RequestReader, type Request } from "../../admin/request-reader.js";
import { notice } from "../../cli/notice.js";
import { params } from "../params/params.js";
import type { Manager } from "./commands/command.js";
import { execute, UNKNOWN_REQUEST } from "./commands/dispatch.js";
import { banner } from "./commands/process.js";

/** What a peer may do before it has proved itself. */
const STRANGER_REQUEST_BYTES = 256;
const STRANGER_PATIENCE_MS = 30_000;

/** Reads the secret anew for each login, so that it can be changed without a restart. Undefined if it cannot. */
export type SecretReader = () => Uint8Array | undefined;

export function answer(request: Request, manager: Manager): Response | Promise<Response> {
  if ("words" in request) return execute(request.words, manager);
  return { status: request.error.status, text: UNKNOWN_REQUEST + request.error.text };
}

/** One admin connection: it takes requests from `input` and answers them in order. */
export class AdminSession {
  private readonly reader = new RequestReader();
  /** Set until the peer has logged in. */
  private stranger: { challenge: string; readSecret: SecretReader; deadline: NodeJS.Timeout } | undefined;

  constructor(
    private readonly input: Readable,
    private readonly output: Writable,
    private readonly manager: Manager,
  ) {}

  /** Resolves when the peer has left or been sent away. Without `readSecret` it need not log in. */
  async serve(readSecret?: SecretReader): Promise<void> {
    try {
      await this.send(readSecret ? this.challenge(readSecret) : this.welcome());
      for await (const text of this.input.setEncoding("latin1").iterator({ destroyOnReturn: false })) {
        this.reader.add(text as string);
        for (let request; (request = this.reader.next());) {
          const response = await (this.stranger ? this.answerStranger(request) : answer(request, this.manager));
          await this.send(response);
          if (response.status === Status.Close) return;
        }
      }
    } catch (error) {
      // Anything else is the connection breaking, which ends the session and nothing more.
      if (error instanceof AdminError) await this.send(error);
    } finally {
      clearTimeout(this.stranger?.deadline);
    }
  }

  private challenge(readSecret: SecretReader): Response {
    const challenge = newChallenge();
    this.stranger = { challenge, readSecret, deadline: setTimeout(() => this.input.destroy(), STRANGER_PATIENCE_MS) };
    this.reader.limit = STRANGER_REQUEST_BYTES;
    return { status: Status.Authenticate, text: `${challenge}\n\nAuthentication required.\n` };
  }

  private welcome(): Response {
    clearTimeout(this.stranger?.deadline);
    this.stranger = undefined;
    this.reader.limit = MAX_REQUEST_BYTES;
    return { status: Status.Ok, text: banner(this.manager) };
  }

  private answerStranger(request: Request): Response | Promise<Response> {
    const [name, proof = ""] = "words" in request ? request.words : [];
    if (name === "ping" || name === "quit") return answer(request, this.manager);
    if (name !== "auth") return { status: Status.Unknown, text: "Unknown request.\nAuthenticate first, with auth.\n" };
    const { challenge, readSecret } = this.stranger!;
    const secret = readSecret();
    if (secret && isAnswerTo(challenge, secret, proof)) return this.welcome();
    notice("Warning: CLI Authentication failure");
    return { status: Status.Close, text: "" };
  }

  /** Waits until the response has left, so that a peer that never reads cannot pile them up. */
  private send(response: Response): Promise<void> {
    return new Promise((resolve) => this.output.write(encodeResponse(response, params.cli_limit), () => resolve()));
  }
}
