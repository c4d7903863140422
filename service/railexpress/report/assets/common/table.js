// Tables that can be searched, sorted and paged. Only the rows on view become elements.

const PAGE_SIZES = [15, 100, 1000];

/** `value` gives a row's text, which is searched and sorted; `cell` may show it otherwise. */
const textColumn = (title, value, cell = value) => ({ title, value, cell, kind: "text" });

/** `format` gets the value and then the row. */
function numberColumn(title, value, format = whole, kind = "number") {
  return { title, value, cell: (row) => format(value(row), row), kind };
}

/** For a plain table, which is not sorted. */
const figureColumn = (title, cell) => ({ title, cell, kind: "number" });
const shareColumn = (title, value) => numberColumn(title, value, (share) => meter(percent(share), share));

function plainTable(columns, rows, heading = (column) => element(`th.${column.kind}`, column.title)) {
  const cells = (row) => columns.map((column) => element(`td.${column.kind}`, column.cell(row)));
  const line = (row) => element("tr", cells(row));
  const head = element("thead", element("tr", columns.map(heading)));
  return element("div.scroller", element("table", head, element("tbody", rows.map(line))));
}

const folded = (text) => text.normalize("NFKC").toLowerCase();

class TableView {
  #page = 0;
  #size;
  #sorted = null;
  #texts = null;

  constructor(holder, columns, rows, size = PAGE_SIZES[0]) {
    Object.assign(this, { columns, rows, found: rows, body: element("div"), count: element("span.count.note") });
    this.#size = size;
    this.search = Object.assign(element("input"), { type: "search", placeholder: t("Search") });
    this.search.ariaLabel = t("Search");
    this.search.oninput = () => this.#select();
    this.previous = button("‹", () => this.#show(this.#page - 1));
    this.next = button("›", () => this.#show(this.#page + 1));
    [this.previous.ariaLabel, this.next.ariaLabel] = [t("Previous page"), t("Next page")];
    const paging = rows.length > size && [this.#sizeChoice(), this.previous, this.next];
    fill(holder, element("div.controls", this.search, this.count, element("span.spacer"), paging), this.body);
    this.#show(0);
  }

  #sizeChoice() {
    const options = PAGE_SIZES.map((size) => new Option(t("{0} rows", size), size));
    const choice = element("select", options);
    choice.ariaLabel = t("Rows on a page");
    choice.value = this.#size;
    choice.onchange = () => {
      this.#size = Number(choice.value);
      this.#show(0);
    };
    return choice;
  }

  /** The rows that hold every word. Those with a cell that is the whole query come first. */
  #matches() {
    const query = folded(this.search.value).trim();
    if (!query) return this.rows;
    const searched = this.columns.filter((column) => column.kind === "text");
    this.#texts ??= this.rows.map((row) => folded(`\n${searched.map((each) => each.value(row)).join("\n")}\n`));
    const [words, exact, others] = [query.split(/\s+/), [], []];
    this.#texts.forEach((text, place) => {
      if (!words.every((word) => text.includes(word))) return;
      (text.includes(`\n${query}\n`) ? exact : others).push(this.rows[place]);
    });
    return exact.concat(others);
  }

  #select() {
    this.found = this.#matches();
    if (this.#sorted) {
      const { column, sign } = this.#sorted;
      const isText = column.kind === "text";
      const missing = (value) => !isText && !Number.isFinite(value);
      const compare = isText ? byName : (a, b) => a - b;
      this.found = this.found
        .map((row) => [column.value(row), row])
        .sort(([a], [b]) => missing(a) - missing(b) || sign * compare(a, b))
        .map(([, row]) => row);
    }
    this.#show(0);
  }

  #heading(column) {
    const sign = this.#sorted?.column === column ? this.#sorted.sign : 0;
    const sort = () => {
      this.#sorted = { column, sign: -sign || (column.kind === "number" ? -1 : 1) };
      this.#select();
      this.body.querySelector("th[aria-sort] button").focus();
    };
    const heading = element(`th.${column.kind}`, link(column.title, sort));
    if (sign) heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    return heading;
  }

  #show(page) {
    this.#page = page;
    const [first, count] = [page * this.#size, this.found.length];
    const rows = this.found.slice(first, first + this.#size);
    fill(this.body, count > 0 && plainTable(this.columns, rows, (column) => this.#heading(column)));
    const span = t("{0}–{1} of {2}", whole(first + 1), whole(first + rows.length), whole(count));
    fill(this.count, count ? span : t("None"));
    this.previous.disabled = page === 0;
    this.next.disabled = first + rows.length >= count;
  }
}
