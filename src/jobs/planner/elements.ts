import { volume } from "../../core/box.js";
import { elementLength, elementsAround } from "../../equations/helmholtz/elements.js";
import { mediumBox } from "../../methods/subdomain.js";
import type { Option } from "./situation.js";

/** An option with the memory that each subdomain's Q1 integrals take. */
export function withElements(option: Option): Option {
  const { system, memory } = option;
  const perElement = 8 * elementLength(system.discretisation.shape.length);
  const residentBytes = memory.residentBytes.map(
    (bytes, at) => bytes + perElement * volume(elementsAround(mediumBox(system, at)).shape),
  );
  return { ...option, memory: { ...memory, residentBytes } };
}
