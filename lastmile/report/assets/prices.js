// The sliders that re-price a study's plans. See repricing.py.

function reprice(form, { factors, options, recommended, currency, noise }) {
  const slider = (factor) => form.elements[factor.key];
  const whole = (value) => Math.round(value).toLocaleString("en");
  const moved = (factor) => (slider(factor).valueAsNumber - factor.start) * (factor.within ? form.elements[factor.within].valueAsNumber / 100 : 1);
  const added = (option, among) => among.reduce((sum, factor) => sum + option.slopes[factor.key] * moved(factor), 0);

  const show = () => {
    for (const factor of factors) {
      const text = slider(factor).valueAsNumber.toLocaleString("en", { maximumSignificantDigits: 4 }) + factor.unit;
      slider(factor).previousElementSibling.textContent = slider(factor).ariaValueText = text;
    }
    const priced = options.map((option) => ({
      ...option,
      cost: option.cost + added(option, factors.filter((factor) => factor.is_money)),
      objective: option.objective + added(option, factors),
    }));
    const chosen = priced.find((option) => option.name === recommended);
    const lowest = priced.filter((option) => option.competes).reduce((best, option) => (option.objective < best.objective ? option : best));
    const leader = chosen.objective <= lowest.objective * (1 + noise) ? chosen : lowest;
    const longest = Math.max(...priced.map((option) => option.objective)) || 1;
    for (const option of priced) {
      const row = form.querySelector(`[data-option="${CSS.escape(option.name)}"]`);
      row.classList.toggle("leads", option === leader);
      const [money, prices] = row.querySelectorAll(".bar i");
      money.style.width = `${(100 * option.cost) / longest}%`;
      prices.style.width = `${(100 * Math.max(option.objective - option.cost, 0)) / longest}%`;
      for (const figure of ["cost", "objective"]) {
        Object.assign(row.querySelector(`.${figure}`), { value: option[figure], textContent: whole(option[figure]) });
      }
    }
    const isMoved = factors.some((factor) => slider(factor).valueAsNumber !== factor.start);
    form.classList.toggle("moved", isMoved);
    const tie = whole(lowest.objective) === whole(chosen.objective) ? "" : `: “${lowest.title}” is lower, but within the noise`;
    form.querySelector(".leader").textContent =
      leader === chosen
        ? `At these prices “${chosen.title}” ${isMoved ? "still " : ""}leads${tie}.`
        : `At these prices “${leader.title}” leads, by ${whole(chosen.objective - leader.objective)} ${currency} a day.`;
  };
  form.addEventListener("input", show);
  // The event comes before the sliders are back.
  form.addEventListener("reset", () => setTimeout(show));
  form.querySelector(".leader").hidden = options.length < 2;
  form.hidden = false;
  show();
}
