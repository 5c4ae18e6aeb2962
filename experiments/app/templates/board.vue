<template>
  <div class="knockon board" :class="{ busy }" :data-turn="screen.turn">
    <nav>
      <button v-for="(label, view) in views" role="tab" :aria-selected="String(view == screen.view)" @click="send('view', view)">{{ label }}</button>
      <template v-if="screen.view == 'institution'">
        <input type="text" list="knockon-ids" aria-label="Find an institution" placeholder="Find an institution…" @change="find">
        <datalist id="knockon-ids"><option v-for="named in screen.ids" :value="named[0]">{{ named[1] }}</option></datalist>
      </template>
      <button v-if="screen.flags" class="flag generated" @click="send('view', 'assumptions')">{{ screen.flags }} inputs</button>
      <div class="clock"><b>{{ screen.clock }}</b> {{ screen.date }}</div>
    </nav>
    <div v-if="screen.message" class="message" role="alert">{{ screen.message }}</div>
    <!-- The server's templates have escaped this. -->
    <div class="view" v-html="screen.html" @click="clicked"></div>
  </div>
</template>

<script>
module.exports = {
  data: () => ({
    busy: false,
    scrolled: false,
    views: { overview: "Overview", rounds: "Rounds", institution: "Institution", what_if: "What if", assumptions: "Assumptions" },
  }),
  watch: {
    screen(now, before) {
      this.busy = false;
      if (now.file && now.turn != before.turn) this.save(now.file);
    },
  },
  mounted() {
    window.addEventListener("scroll", this.look, true);
    window.addEventListener("resize", this.look);
  },
  beforeDestroy() {
    window.removeEventListener("scroll", this.look, true);
    window.removeEventListener("resize", this.look);
  },
  updated() {
    // A picture takes its height only once it has loaded.
    Promise.allSettled([...this.$el.querySelectorAll("img")].map((image) => image.decode())).then(this.look);
  },
  methods: {
    // The server draws the charts at the foot of the overview only while they are in sight, or nearly.
    look() {
      const foot = this.$el.querySelector(".foot");
      if (!foot || [...this.$el.querySelectorAll("img")].some((image) => !image.complete)) return;
      const scrolled = foot.getBoundingClientRect().top < window.innerHeight + 50;
      if (scrolled != this.scrolled) this.act(["scrolled", (this.scrolled = scrolled)]);
    },
    send(...action) {
      this.busy = true;
      this.act(action);
    },
    clicked(event) {
      const asked = event.target.closest("button")?.dataset ?? {};
      if ("pick" in asked) this.send("pick", asked.pick);
      if (asked.view) this.send("view", asked.view);
      if (asked.act) this.send(asked.act);
    },
    find(event) {
      if (event.target.value) this.send("pick", event.target.value);
      event.target.value = "";
    },
    save(file) {
      const link = document.createElement("a");
      link.href = URL.createObjectURL(new Blob([Uint8Array.from(atob(file.data), (letter) => letter.charCodeAt(0))]));
      link.download = file.name;
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), 10000);
    },
  },
};
</script>
