// The memory that bodies and headers live in. It is managed by hand because the collector frees a Buffer only at its next
// full pass: under churn that is hundreds of megabytes late, and each pass costs more with every object in the cache.
//
// Slabs are cut into extents, and what an object stores is a chain of them, so no request is too large for the gaps there
// are. An extent starts with four 32-bit words:
//   0  its size in units, negated while it is free
//   1  the size of the extent before it in the slab, or 0
//   2  the next extent of its chain, or of its free list
//   3  the bytes of data in it; while free, the previous extent of its free list

/** An extent's address: its slab and its offset there, counted in units. */
export type Extent = number;
export const NO_EXTENT: Extent = -1;

const UNIT_SHIFT = 6;
const SLAB_SHIFT = 17;
const SLAB_UNITS = 1 << SLAB_SHIFT;
const HEADER_BYTES = 16;

enum Word {
  Size,
  SizeBefore,
  Next,
  Used,
  Previous = Used,
}

/** Gaps are filled piecemeal, rather than a slab added, once they make up this share of the arena. */
const TOLERATED_WASTE = 1 / 16;

const slabs: (Buffer | undefined)[] = [];
const slabWords: (Int32Array | undefined)[] = [];
/** Free extents, listed by the highest bit of their size. */
const freeLists = new Int32Array(SLAB_SHIFT + 1).fill(NO_EXTENT);
let freeUnits = 0;
let totalUnits = 0;

const unitOf = (extent: Extent): number => extent & (SLAB_UNITS - 1);
const listFor = (units: number): number => 31 - Math.clz32(units);
const unitsFor = (bytes: number): number => (bytes + HEADER_BYTES + (1 << UNIT_SHIFT) - 1) >>> UNIT_SHIFT;
const get = (extent: Extent, word: Word): number =>
  slabWords[extent >>> SLAB_SHIFT]![(unitOf(extent) << (UNIT_SHIFT - 2)) + word]!;

function set(extent: Extent, word: Word, value: number): void {
  slabWords[extent >>> SLAB_SHIFT]![(unitOf(extent) << (UNIT_SHIFT - 2)) + word] = value;
}

export const slabOf = (extent: Extent): Buffer => slabs[extent >>> SLAB_SHIFT]!;
/** Where in its slab an extent's data starts. */
export const dataOf = (extent: Extent): number => (unitOf(extent) << UNIT_SHIFT) + HEADER_BYTES;
export const usedOf = (extent: Extent): number => get(extent, Word.Used);
export const nextOf = (extent: Extent): Extent => get(extent, Word.Next);
export const roomIn = (extent: Extent): number =>
  (get(extent, Word.Size) << UNIT_SHIFT) - HEADER_BYTES - get(extent, Word.Used);

/** The bytes that the arena has taken from the system. */
export const arenaSize = (): number => totalUnits * 2 ** UNIT_SHIFT;

/** A new, empty extent for about `bytes`, linked behind `tail` if there is one. It may have less room than was asked. */
export function allocate(bytes: number, tail: Extent): Extent {
  const units = Math.min(unitsFor(bytes), SLAB_UNITS);
  const extent = findFree(units);
  unlist(extent);
  set(extent, Word.Next, NO_EXTENT);
  set(extent, Word.Used, 0);
  cut(extent, units);
  if (tail !== NO_EXTENT) set(tail, Word.Next, extent);
  return extent;
}

/** Copies in as much of source[start, end) as there is room for, and returns how much that was. */
export function fill(extent: Extent, source: Buffer, start: number, end: number): number {
  const used = usedOf(extent);
  const length = Math.min(end - start, roomIn(extent));
  slabOf(extent).set(new Uint8Array(source.buffer, source.byteOffset + start, length), dataOf(extent) + used);
  set(extent, Word.Used, used + length);
  return length;
}

/** Gives back the room that an extent does not use. */
export function trim(extent: Extent): void {
  cut(extent, unitsFor(usedOf(extent)));
}

/** Frees one extent, and returns the next of its chain. */
export function freeFirst(extent: Extent): Extent {
  const next = nextOf(extent);
  release(extent);
  return next;
}

export function freeChain(first: Extent): void {
  for (let extent = first; extent !== NO_EXTENT;) extent = freeFirst(extent);
}

/** Stores latin1 text as a chain. */
export function storeText(text: string): Extent {
  const first = allocate(text.length, NO_EXTENT);
  for (let extent = first, rest = text; ; extent = allocate(rest.length, extent)) {
    const length = slabOf(extent).write(rest, dataOf(extent), Math.min(rest.length, roomIn(extent)), "latin1");
    set(extent, Word.Used, length);
    if (length === rest.length) return first;
    rest = rest.slice(length);
  }
}

export function loadText(first: Extent): string {
  let text = "";
  for (let extent = first; extent !== NO_EXTENT; extent = nextOf(extent)) {
    text += slabOf(extent).toString("latin1", dataOf(extent), dataOf(extent) + usedOf(extent));
  }
  return text;
}

function findFree(units: number): Extent {
  const home = listFor(units);
  for (let list = home; list <= SLAB_SHIFT; list++) {
    const extent = freeLists[list]!;
    if (extent !== NO_EXTENT && -get(extent, Word.Size) >= units) return extent;
  }
  if (freeUnits > totalUnits * TOLERATED_WASTE) {
    for (let list = home; list >= 0; list--) if (freeLists[list] !== NO_EXTENT) return freeLists[list]!;
  }
  return addSlab();
}

function addSlab(): Extent {
  const vacancy = slabs.indexOf(undefined);
  const index = vacancy < 0 ? slabs.length : vacancy;
  const slab = (slabs[index] = Buffer.allocUnsafeSlow(SLAB_UNITS << UNIT_SHIFT));
  slabWords[index] = new Int32Array(slab.buffer);
  totalUnits += SLAB_UNITS;
  const extent = index << SLAB_SHIFT;
  set(extent, Word.SizeBefore, 0);
  list(extent, SLAB_UNITS);
  return extent;
}

/** Frees what an extent in use has beyond `units`. */
function cut(extent: Extent, units: number): void {
  const spare = get(extent, Word.Size) - units;
  if (spare <= 0) return;
  set(extent, Word.Size, units);
  set(extent + units, Word.Size, spare);
  set(extent + units, Word.SizeBefore, units);
  release(extent + units);
}

/** Frees an extent, joining it with free neighbours. */
function release(freed: Extent): void {
  let extent = freed;
  let units = get(extent, Word.Size);
  if (unitOf(extent) + units < SLAB_UNITS && get(extent + units, Word.Size) < 0) units += unlist(extent + units);
  const before = get(extent, Word.SizeBefore);
  if (before > 0 && get(extent - before, Word.Size) < 0) {
    extent -= before;
    units += unlist(extent);
  }
  if (units < SLAB_UNITS || freeLists[SLAB_SHIFT] === NO_EXTENT) return list(extent, units);
  // One empty slab is kept in reserve; the others go back to the system.
  slabs[extent >>> SLAB_SHIFT] = slabWords[extent >>> SLAB_SHIFT] = undefined;
  totalUnits -= SLAB_UNITS;
}

function list(extent: Extent, units: number): void {
  const first = freeLists[listFor(units)]!;
  set(extent, Word.Size, -units);
  set(extent, Word.Next, first);
  set(extent, Word.Previous, NO_EXTENT);
  if (first !== NO_EXTENT) set(first, Word.Previous, extent);
  if (unitOf(extent) + units < SLAB_UNITS) set(extent + units, Word.SizeBefore, units);
  freeLists[listFor(units)] = extent;
  freeUnits += units;
}

/** Takes an extent off its free list, and returns its size. */
function unlist(extent: Extent): number {
  const units = -get(extent, Word.Size);
  const next = get(extent, Word.Next);
  const previous = get(extent, Word.Previous);
  if (next !== NO_EXTENT) set(next, Word.Previous, previous);
  if (previous !== NO_EXTENT) set(previous, Word.Next, next);
  else freeLists[listFor(units)] = next;
  set(extent, Word.Size, units);
  freeUnits -= units;
  return units;
}
