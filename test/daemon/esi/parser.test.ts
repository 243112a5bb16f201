import { crc32 } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { joinCrc } from "../../../src/daemon/esi/gzip-pieces.js";
import { EsiParser } from "../../../src/daemon/esi/parser.js";

/** The document as it would be sent, with each include as `{host url}`. */
function render(text: string, settings = {}) {
  const faults: string[] = [];
  const features = { disableXmlCheck: false, ignoreOtherElements: false, ignoreHttps: false, removeBom: false };
  const parser = new EsiParser(text, {
    url: "/dir/page?a/b",
    ...features,
    ...settings,
    report: (_, fault) => faults.push(fault),
  });
  for (let steps = 0; parser.step(); steps++) expect(steps).toBeLessThan(text.length);
  let at = 0;
  const pieces = parser.parts.map(({ length, shown, include }) => {
    const run = text.slice(at, (at += length));
    return (shown ? run : "") + (include ? `{${include.host ?? ""} ${include.url}}` : "");
  });
  return { output: pieces.join(""), faults, parts: parser.parts };
}

test.each([
  ['<p>a<esi:include src="/x"/>b', "<p>a{ /x}b"],
  ["<esi:include alt='/y' src='x?a=1&amp;b=2' />", "{ /dir/x?a=1&b=2}"],
  ['<esi:include src="http://other/x"/>', "{other /x}"],
  ["<p>a<esi:remove>b<i></esi:remove>c", "<p>ac"],
  ['<p>a<esi:comment text="b"/>c', "<p>ac"],
  ['<p><!--esi a<esi:include src="/x"/> -->b', "<p> a{ /x} b"],
  ['<!-- <esi:include src="/x"/> -->', '<!-- <esi:include src="/x"/> -->'],
  ['<![CDATA[><esi:include src="/x"/>]]>', '<![CDATA[><esi:include src="/x"/>]]>'],
])("%s", (text, output) => expect(render(text)).toMatchObject({ output, faults: [] }));

test.each([
  ["<p><esi:include/>", "<p>", "ERR after 3 ESI 1.0 <esi:include> lacks src attr"],
  ['<esi:include src="/x\r\nEvil: 1"/>', "", "ERR after 0 ESI 1.0 <esi:include> has whitespace in src= attribute"],
  ['<esi:include src="https://other/x"/>', "", "WARN after 0 ESI 1.0 <esi:include> with https:// ignored"],
  ["<esi:choose>a", "a", "ERR after 0 ESI 1.0 <esi:bogus> element"],
  ["<p><esi:include src=", "<p>", "ERR after 3 VEP ended inside a tag"],
  [
    "{<esi:comment/>}",
    "{<esi:comment/>}",
    "No ESI processing, first char not '<'. (See feature esi_disable_xml_check)",
  ],
])("%j is reported", (text, output, fault) => expect(render(text)).toMatchObject({ output, faults: [fault] }));

test.each([
  ["disableXmlCheck", "{<esi:comment/>}", "{}"],
  ["ignoreOtherElements", '<a href="<esi:include src="/x"/>">', '<a href="{ /x}">'],
  ["ignoreHttps", '<esi:include src="https://other/x"/>', "{other /x}"],
  ["removeBom", "\xef\xbb\xbf<p>", "<p>"],
])("%s", (feature, text, output) => {
  expect(render(text, { [feature]: true }).output).toBe(output);
  expect(render(text).output).not.toBe(output);
});

test("any jumble of markup is cut into parts that cover it, with includes that are safe to request", () => {
  const words = ["<esi:include", ' src="', "/x", '"', "'", "/>", ">", "<", " ", "\r\n", "\0", "=", "http://", "&amp;"];
  const tags = [
    "<esi:remove>",
    "</esi:remove>",
    "<esi:comment",
    "<!--esi",
    "<!--",
    "-->",
    "<![CDATA[",
    "]]>",
    '<esi:include src="/',
  ];
  let includes = 0;
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...words, ...tags, '"/>'), { maxLength: 30, size: "max" }), (list) => {
      const text = list.join("");
      const { parts } = render(text, { disableXmlCheck: true });
      expect(parts.reduce((sum, { length }) => sum + Math.abs(length), 0)).toBe(text.length);
      for (const { include } of parts.filter((part) => part.include)) {
        includes++;
        expect(`${include!.url}${include!.host ?? ""}`).toMatch(/^\/[!-~]*$/);
      }
    }),
    { seed: 8, numRuns: 10_000 },
  );
  expect(includes).toBeGreaterThan(50);
});

test("the checksums of two runs join to that of the whole", () => {
  const run = fc.uint8Array({ maxLength: 5000, size: "max" });
  fc.assert(
    fc.property(run, run, (a, b) => joinCrc(crc32(a), crc32(b), b.length) === crc32(Buffer.concat([a, b]))),
    { seed: 9 },
  );
});
