// The subroutines that the daemon calls, and what each may return.

export const ACTIONS = {
  recv: ["fail", "hash", "pass", "pipe", "purge", "restart", "synth", "vcl"],
  pipe: ["fail", "pipe", "synth"],
  pass: ["fail", "fetch", "restart", "synth"],
  hash: ["fail", "lookup"],
  purge: ["fail", "restart", "synth"],
  miss: ["fail", "fetch", "pass", "restart", "synth"],
  hit: ["deliver", "fail", "pass", "restart", "synth"],
  deliver: ["deliver", "fail", "restart", "synth"],
  synth: ["deliver", "fail", "restart"],
  backend_fetch: ["abandon", "error", "fail", "fetch"],
  backend_response: ["abandon", "deliver", "error", "fail", "pass", "retry"],
  backend_error: ["abandon", "deliver", "fail", "retry"],
  init: ["fail", "ok"],
  fini: ["ok"],
} satisfies Record<string, string[]>;

export type Step = keyof typeof ACTIONS;

export const STEPS = Object.keys(ACTIONS) as Step[];
export const BACKEND_STEPS = STEPS.filter((step) => step.startsWith("backend_"));
export const CLIENT_STEPS = STEPS.filter((step) => !BACKEND_STEPS.includes(step) && step !== "init" && step !== "fini");

export interface StandardSub {
  /** The step in which the daemon or the default policy calls it. */
  step: Step;
  /** Where VCL may call it, given what its default does. */
  callers: readonly Step[];
  /** Whether it is the step itself, which must end in an action, or a part of the default policy. */
  entry: boolean;
}

const part = (name: string, step: Step, ...others: Step[]): [string, StandardSub] => [
  `vcl_${name}`,
  { step, callers: [step, ...others], entry: false },
];

export const STANDARD_SUBS: ReadonlyMap<string, StandardSub> = new Map([
  ...STEPS.map((step): [string, StandardSub] => [`vcl_${step}`, { step, callers: [step], entry: true }]),
  ...[...CLIENT_STEPS, ...BACKEND_STEPS].map((step) => part(`builtin_${step}`, step)),
  part("req_host", "recv", "pipe", "pass", "purge", "miss", "hit", "deliver"),
  part("req_method", "recv"),
  part("req_authorization", "recv", "miss", "hit"),
  part("req_cookie", "recv", "miss", "hit"),
  ...["stale", "cookie", "control", "vary", "hitmiss"].map((name) =>
    part(`beresp_${name}`, "backend_response", "backend_error"),
  ),
]);
