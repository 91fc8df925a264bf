// Reads what people type: numbers as their file writes them, seasons in words, and countries by name.
import { ApiError } from "./api.js";

const UNITS = { minute: [1, "PT#M"], hour: [1, "PT#H"], day: [1, "P#D"], week: [7, "P#D"], month: [1, "P#M"], quarter: [3, "P#M"], year: [1, "P#Y"] };
const ADJECTIVES = { hourly: "hour", daily: "day", weekly: "week", monthly: "month", quarterly: "quarter", yearly: "year", annual: "year" };
const LETTERS = [..."ABCDEFGHIJKLMNOPQRSTUVWXYZ"];
const SHORT_NAMES = new Map([["uk", "GB"], ["usa", "US"]]);

export const refusal = (message) => new ApiError(422, message);

/** NaN if it is no number. The other mark groups thousands where it can, and is otherwise a decimal mark too. */
export function typedNumber(text, decimal) {
  const [compact, group] = [text.replace("−", "-").replace(/[\s'’]/g, ""), decimal === "," ? "." : ","];
  const isGrouped = new RegExp(`^[+-]?[1-9]\\d{0,2}(\\${group}\\d{3})+(\\${decimal}\\d*)?$`).test(compact);
  const digits = (isGrouped ? compact.replaceAll(group, "") : compact).replace(",", ".");
  return /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(digits) ? Number(digits) : NaN;
}

function seasonLength(word, areTimes) {
  if (Number(word) > 0) return Number(word);
  if (!areTimes) throw refusal(`“${word}” is no season here, as the input is not a time. Type its length as a number above zero.`);
  if (/^PT?\d/.test(word)) return word;
  const [, times, name] = /^([1-9]\d*)?([a-z]+?)s?$/.exec(word.toLowerCase()) ?? [];
  const unit = Object.keys(UNITS).find((candidate) => candidate === name || candidate === ADJECTIVES[name]);
  if (!unit) throw refusal(`“${word}” is no season. Type words such as weekly and yearly, 2 weeks, or a number of steps.`);
  return UNITS[unit][1].replace("#", UNITS[unit][0] * (times ?? 1));
}

/** From words such as "weekly and yearly" or "2 weeks", or numbers of steps. Nothing typed means that they are to be found. */
export function typedSeasons(text, areTimes) {
  const words = text.replace(/\b(and|every|steps?)\b/gi, ",").replace(/(\d)\s+(?=(minute|hour|day|week|month|quarter|year)s?\b)/gi, "$1").split(/[\s,]+/).filter(Boolean);
  if (!words.length) return undefined;
  return text.trim().toLowerCase() === "none" ? [] : words.map((word) => seasonLength(word, areTimes));
}

/** Each country's code, by its name in English. */
export function countries() {
  const names = new Intl.DisplayNames("en", { type: "region", fallback: "none" });
  const codes = LETTERS.flatMap((first) => LETTERS.map((second) => first + second));
  // A former code, such as DD, has the name of the country that followed.
  return new Map(codes.filter((code) => new Intl.Locale(`und-${code}`).region === code && names.of(code)).map((code) => [names.of(code), code]));
}

/** A country by name or code, a region's code, or a list of dates. */
export function typedHolidays(text) {
  if (/^\s*\d/.test(text)) return text.trim().split(/[\s,]+/);
  const typed = text.trim().toLowerCase();
  return [...countries()].find(([name]) => name.toLowerCase() === typed)?.[1] ?? SHORT_NAMES.get(typed) ?? (text.trim() || undefined);
}
