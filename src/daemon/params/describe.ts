// Parameters as `param.show` and `varnishd -x parameter` put them.
import { initialValue, params, paramSpec, type ParamName } from "./params.js";
import type { Effect } from "./table.js";

const NOTES: Readonly<Record<Effect, string | undefined>> = {
  at_once: undefined,
  obj_sticky: "NB: Objects already in the cache keep the value that they were given.",
  must_restart: "NB: A change takes effect when the worker next starts.",
  must_reload: "NB: A change affects only VCL that is loaded after it.",
  ignored: "NB: This parameter is accepted, but has no effect in Lacquer.",
};

const shownValue = (name: ParamName): string => paramSpec(name).kind.show(params[name]);
const shownDefault = (name: ParamName): string => paramSpec(name).kind.show(initialValue(name));

export const isChanged = (name: ParamName): boolean => shownValue(name) !== shownDefault(name);

function valueLine(name: ParamName): string {
  const { units } = paramSpec(name).kind;
  return `${shownValue(name)}${units === undefined ? "" : ` [${units}]`}${isChanged(name) ? "" : " (default)"}`;
}

export function describeBriefly(name: ParamName): string {
  return `${name.padEnd(29)} ${valueLine(name)}${paramSpec(name).effect === "ignored" ? " (no effect)" : ""}\n`;
}

export function describeFully(name: ParamName): string {
  const { kind, description, effect } = paramSpec(name);
  const facts = Object.entries({
    Value: valueLine(name),
    Default: isChanged(name) ? shownDefault(name) : undefined,
    Minimum: kind.minimum,
    Maximum: kind.maximum,
  }).flatMap(([fact, value]) => (value === undefined ? [] : `${fact} is: ${value}`));
  const wrap = (text: string): string => text.replace(/(.{1,64})(?: |$)/g, "$1\n").trimEnd();
  const paragraphs = [facts.join("\n"), wrap(description), wrap(NOTES[effect] ?? "")].filter(Boolean);
  return `${name}\n${paragraphs.join("\n\n").replace(/^(?=.)/gm, " ".repeat(8))}\n\n`;
}

export function describeAsData(name: ParamName): object {
  const { kind, description, effect } = paramSpec(name);
  return {
    name,
    implemented: true,
    value: typeof params[name] === "object" ? shownValue(name) : params[name],
    units: kind.units,
    default: shownDefault(name),
    minimum: kind.minimum,
    maximum: kind.maximum,
    description,
    flags: effect === "at_once" ? [] : [effect],
  };
}
