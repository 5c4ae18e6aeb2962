<template>
  <div class="knockon controls" :class="{ busy }" :data-turn="screen.turn">
    <div class="pair jumps">
      <button :disabled="!screen.running" @click="send('next_default')">Next default</button>
      <button :disabled="!screen.running" @click="send('finish')">To the end</button>
    </div>
    <!-- After a refusal the inputs are made anew, so that none shows a value that is not in force. -->
    <div :key="screen.refusals">
      <label class="row">
        <span>Scenario</span>
        <select aria-label="Scenario" :value="screen.scenario" :title="screen.scenario" @change="send('open', $event.target.value)">
          <option v-for="name in screen.scenarios" :value="name">{{ name.split(/[\\/]/).filter(Boolean).slice(name.endsWith("scenario.toml") ? -2 : -1).join("/") }}</option>
        </select>
      </label>
      <section v-for="group in screen.groups" :key="group.title">
        <h3>
          {{ group.title }}
          <button v-if="restorable(group)" class="link" :aria-label="'Restore ' + group.title" @click="send('restore', group.title)">restore</button>
        </h3>
        <label v-for="c in group.controls" :key="c.key" :title="c.hint" :class="[c.kind == 'switch' ? 'switch' : 'row', { changed: c.changed, wide: c.wide }]">
          <input v-if="c.kind == 'switch'" type="checkbox" :name="c.key" :checked="c.value" @change="send('set', c.key, $event.target.checked)">
          <span>{{ c.label }}</span>
          <select v-if="c.kind == 'select'" :name="c.key" :value="c.value" @change="send('set', c.key, $event.target.value)">
            <option v-for="option in c.options" :value="option[0]">{{ option[1] }}</option>
          </select>
          <input v-if="c.kind == 'slider'" type="range" :min="c.low" :max="c.high" :step="c.step" :value="shown(c)" @input="edit(c, $event)" @change="setNumber(c, $event)">
          <input v-if="c.step" type="number" :name="c.key" :aria-label="c.label" :step="c.step" :placeholder="c.key == 'macro' ? 'drawn' : ''" :value="shown(c)" @input="edit(c, $event)" @change="setNumber(c, $event)">
        </label>
      </section>
    </div>
    <section>
      <h3>Any other key</h3>
      <input type="text" aria-label="Any other key" placeholder="close_out.days=2, then Enter" spellcheck="false" v-model="typed" @keyup.enter="assign">
      <div v-for="other in screen.keys" class="chip">
        <span>{{ other.text }}</span>
        <button :aria-label="'Remove ' + other.key" @click="send('unset', other.key)">×</button>
      </div>
    </section>
    <section>
      <h3 title="The scenario as set, and its results at the end of the horizon">Download</h3>
      <div class="pair">
        <button @click="send('download', 'scenario.toml')">Scenario</button>
        <button @click="send('download', 'results.zip')">Tables</button>
        <button @click="send('download', 'report.html')">Report</button>
      </div>
    </section>
  </div>
</template>

<script>
module.exports = {
  // `edits` holds what is being typed or dragged, which a step of a playing run must not overwrite.
  data: () => ({ busy: false, typed: "", assigning: false, edits: {} }),
  watch: {
    screen(now, before) {
      if (this.busy) this.edits = {};
      if (this.assigning && now.refusals == before.refusals) this.typed = "";
      this.busy = this.assigning = false;
    },
  },
  methods: {
    send(...action) {
      this.busy = true;
      this.act(action);
    },
    shown(control) {
      return control.key in this.edits ? this.edits[control.key] : control.value;
    },
    edit(control, event) {
      this.$set(this.edits, control.key, event.target.value);
    },
    setNumber(control, event) {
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
