// The page's language, and numbers as text.

const asked = new URLSearchParams(location.search).get("lang") ?? navigator.language;
const inChinese = asked.toLowerCase().startsWith("zh");

/** A phrase in the page's language, with {0}, {1}, ... filled in. */
function t(phrase, ...values) {
  return ((inChinese && CHINESE[phrase]) || phrase).replace(/\{(\d)\}/g, (_, place) => values[place]);
}

const NONE = "–";

function numberFormat(options) {
  const format = new Intl.NumberFormat("en", { signDisplay: "negative", ...options });
  return (value) => (Number.isFinite(value) ? format.format(value).replace("-", "−") : NONE);
}

const places = (count) => ({ minimumFractionDigits: count, maximumFractionDigits: count });
const whole = numberFormat(places(0));
const tenths = numberFormat(places(1));
const money = numberFormat(places(2));
const signedMoney = numberFormat({ ...places(2), signDisplay: "exceptZero" });
const thousandths = numberFormat(places(3));
const kilos = numberFormat({ maximumFractionDigits: 3 });
const plainPercent = numberFormat({ style: "percent", ...places(1) });
const finePercent = numberFormat({ style: "percent", ...places(2) });

const tonnes = (kg) => (kg >= 10_000 || kg === 0 ? tenths : thousandths)(kg / 1000);
const gapText = (gap) => (gap > 1e-9 && gap < 5e-5 ? "<0.01%" : finePercent(gap));

/** A share that is not quite all or nothing never shows as such. */
function percent(share) {
  if (share >= 0.9995 && share < 1 - 1e-9) return ">99.9%";
  return share > 1e-9 && share < 0.0005 ? "<0.1%" : plainPercent(share);
}

const withUnit = (label, unit) => (unit ? t("{0} ({1})", label, unit) : label);

function duration(minutes) {
  return minutes < 60 ? t("{0} min", minutes) : t("{0} h {1} min", Math.floor(minutes / 60), minutes % 60);
}

// Chinese names sort by pinyin, and the others as usual.
const byName = new Intl.Collator("zh", { numeric: true }).compare;

const COSTS = {
  transport_cost: t("Transport cost"),
  handling_cost: t("Handling cost"),
  transfer_cost: t("Transfer cost"),
  delay_penalty: t("Delay penalty"),
  unserved_cost: t("Unserved cost"),
};
