import { packagePath } from "../../../platform/paths.ts";
import { type Extract, empty, encrypted, scanned } from "./file.ts";

const NAMED_PAGES = 20;
/** Text in many Chinese, Japanese and Korean fonts cannot be read without these tables, which unpdf does not ship. */
const cMapUrl = packagePath("lib/pdf-tables/");

export async function readPdf(bytes: Buffer): Promise<Extract> {
  const { getDocumentProxy, getResolvedPDFJS } = await import("unpdf");
  const { OPS } = await getResolvedPDFJS();
  const pictures = [OPS.paintImageXObject, OPS.paintInlineImageXObject, OPS.paintImageMaskXObject];
  const pdf = await getDocumentProxy(new Uint8Array(bytes), { verbosity: 0, cMapUrl, cMapPacked: true }).catch(
    (error) => {
      throw error?.name === "PasswordException" ? encrypted() : error;
    },
  );

  try {
    const texts: string[] = [];
    const scans: number[] = [];
    for (let number = 1; number <= pdf.numPages; number++) {
      const page = await pdf.getPage(number);
      const { items } = await page.getTextContent();
      const text = items.map((item) => ("str" in item ? item.str + (item.hasEOL ? "\n" : "") : "")).join("");
      texts.push(`${text.replaceAll("\f", " ").trim()}\f`);
      if (text.trim() === "") {
        const { fnArray } = await page.getOperatorList();
        if (fnArray.some((operation) => pictures.includes(operation))) scans.push(number);
      }
      page.cleanup();
    }

    const text = texts.join("");
    if (text.trim() === "") throw scans.length > 0 ? scanned("PDF") : empty();
    const pages = scans.slice(0, NAMED_PAGES).join(", ") + (scans.length > NAMED_PAGES ? ", …" : "");
    return { text, warning: pages ? `These pages look scanned, and cannot be searched: ${pages}.` : undefined };
  } finally {
    await pdf.loadingTask.destroy();
  }
}
