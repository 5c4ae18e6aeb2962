<template>
  <div class="knockon controls" :class="{ busy }" :data-turn="screen.turn" @mouseover="describe" @focusin="describe">
    <div class="pair jumps">
      <!-- What is being asked for may start the run again, so a press made meanwhile must count. -->
      <button :disabled="!screen.running && !busy" data-help="Runs to the close of the next day on which anyone defaults." @click="send('next_default')">Next default</button>
      <button :disabled="!screen.running && !busy" data-help="Runs all the days that are left." @click="send('finish')">To the end</button>
    </div>
    <!-- After a refusal the inputs are made anew, so that none shows a value that is not in force. -->
    <div :key="screen.refusals">
      <label class="row" data-help="Your own scenario, or a bundled example. The Overview describes the one that is open.">
        <span>Scenario</span>
        <select aria-label="Scenario" :value="screen.scenario" :title="screen.scenario" @change="send('open', $event.target.value)">
          <option v-for="(about, name) in screen.scenarios" :value="name" :title="about">{{ name.split(/[\\/]/).filter(Boolean).slice(name.endsWith("scenario.toml") ? -2 : -1).join("/") }}</option>
        </select>
      </label>
      <section v-for="group in screen.groups" :key="group.title">
        <h3 :data-help="group.hint">
          {{ group.title }}
          <button v-if="restorable(group)" class="link" :aria-label="'Restore ' + group.title" @click="send('restore', group.title)">restore</button>
        </h3>
        <label v-for="c in group.controls" :key="c.key" :data-help="c.hint" :data-key="c.setting" :class="[c.kind == 'switch' ? 'switch' : 'row', { changed: c.changed, wide: c.wide }]">
          <input v-if="c.kind == 'switch'" type="checkbox" :name="c.key" :checked="c.value" @change="send('set', c.key, $event.target.checked)">
          <span>{{ c.label }}</span>
          <select v-if="c.kind == 'select'" :name="c.key" :value="c.value" @change="send('set', c.key, $event.target.value)">
            <option v-for="option in c.options" :value="option[0]">{{ option[1] }}</option>
          </select>
          <input v-if="c.kind == 'slider'" type="range" :min="c.low" :max="c.high" :step="c.step" :value="shown(c) ?? Math.max(c.low, 0)" @input="edit(c, $event)" @change="setNumber(c, $event)">
          <input v-if="c.step" type="number" :name="c.key" :aria-label="c.label" :step="c.step" :placeholder="c.blank" :value="shown(c)" @input="edit(c, $event)" @change="setNumber(c, $event)">
        </label>
      </section>
    </div>
    <section data-help="Sets any key of the scenario's file, written as key=value. The manual's page of keys lists them.">
      <h3>Any other key</h3>
      <input type="text" aria-label="Any other key" placeholder="close_out.days=2, then Enter" spellcheck="false" v-model="typed" @keyup.enter="assign">
      <div v-for="other in screen.keys" class="chip">
        <span>{{ other.text }}</span>
        <button :aria-label="'Remove ' + other.key" @click="send('unset', other.key)">×</button>
      </div>
    </section>
    <section data-help="The scenario as you have set it, or its tables and report when run to the end.">
      <h3>Download</h3>
      <div class="pair">
        <button @click="send('download', 'scenario.toml')">Scenario</button>
        <button @click="send('download', 'results.zip')">Tables</button>
        <button @click="send('download', 'report.html')">Report</button>
      </div>
    </section>
    <p class="help" aria-live="polite">{{ help.text }} <code v-if="help.key">{{ help.key }}</code></p>
  </div>
</template>

<script>
module.exports = {
  // `edits` holds what is being typed or dragged, which the answer to an earlier request must not overwrite.
  data: () => ({ busy: false, typed: "", assigning: false, edits: {}, sent: [], help: { text: "Point at a control to see what it does." } }),
  watch: {
    screen(now, before) {
      for (const key of this.sent.splice(0)) this.$delete(this.edits, key);
      if (this.assigning && now.refusals == before.refusals) this.typed = "";
      this.busy = this.assigning = false;
    },
  },
  methods: {
    send(...action) {
      this.busy = true;
      this.act(action);
    },
    describe(event) {
      const described = event.target.closest("[data-help]");
      if (described) this.help = { text: described.dataset.help, key: described.dataset.key };
    },
    shown(control) {
      return control.key in this.edits ? this.edits[control.key] : control.value;
    },
    edit(control, event) {
      this.sent = this.sent.filter((key) => key != control.key);
      this.$set(this.edits, control.key, event.target.value);
    },
    setNumber(control, event) {
      this.sent.push(control.key);
      this.send("set", control.key, event.target.value === "" ? "" : Number(event.target.value));
    },
    assign() {
      this.assigning = true;
      this.send("assign", this.typed);
    },
    restorable(group) {
      const changed = (one) => one.controls.some((control) => control.changed);
      return group.title == "Policy" ? this.screen.groups.slice(1).some(changed) : group.title == "Stress" && changed(group);
    },
  },
};
</script>
