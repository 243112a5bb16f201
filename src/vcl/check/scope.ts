// Checks that whatever a subroutine does is allowed in every step from which it can be reached.
import { type Place, refuse, show } from "../errors.js";
import { ACTIONS, STANDARD_SUBS, type Step } from "../subroutines.js";
import type { Token } from "../syntax/lexer.js";

const MAX_CALL_DEPTH = 100;

interface Restriction {
  at: Place;
  steps: readonly Step[];
  complain: (step: Step) => [headline: string, advice: string];
}

const listOf = (steps: readonly Step[]): string => steps.map((step) => `vcl_${step}`).join(", ");

/** What one subroutine does that is not allowed everywhere. */
export class Scope {
  readonly restrictions: Restriction[] = [];
  readonly calls: Token[] = [];

  restrict(at: Place, steps: readonly Step[], complaint: string): void {
    this.restrictions.push({
      at,
      steps,
      complain: (step) => [`${complaint} in subroutine 'vcl_${step}'.`, `That works in ${listOf(steps)}.`],
    });
  }

  returns(action: Token, steps: readonly Step[]): void {
    this.restrictions.push({
      at: action,
      steps,
      complain: (step) => [`Invalid return "${action.text}"`, `vcl_${step} can return ${ACTIONS[step].join(", ")}.`],
    });
  }
}

/** Returns the names of the subroutines that can be reached. */
export function checkScopes(scopes: ReadonlyMap<string, Scope>): Set<string> {
  const reached = new Set<string>();
  const checked = new Set<string>();

  function visit(name: string, step: Step, path: Token[]): void {
    const scope = scopes.get(name);
    if (!scope || checked.has(`${step} ${name}`)) return;
    reached.add(name);
    for (const { at, steps, complain } of scope.restrictions) {
      if (steps.includes(step)) continue;
      const [headline, advice] = complain(step);
      refuse(at, headline, [advice, ...path.toReversed().map((call) => `...called from ${show(call)}`)].join("\n"));
    }
    for (const call of scope.calls) {
      if (path.some(({ text }) => text === call.text))
        refuse(call, `Subroutine recurses on '${call.text}'`, "VCL has no loops.");
      if (path.length === MAX_CALL_DEPTH) refuse(call, `Calls nest more than ${MAX_CALL_DEPTH} levels deep`);
      visit(call.text, step, [...path, call]);
    }
    checked.add(`${step} ${name}`);
  }

  for (const [name, { step }] of STANDARD_SUBS) visit(name, step, []);
  return reached;
}
