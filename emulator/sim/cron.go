package sim

import (
	"bytes"
	"net/http"
	"time"

	"github.com/entitled/entitled/emulator/sim/oracle"
)

// A sweep that left work undone is followed by the next after this long.
const sweepRetry = 40 * time.Minute

// cron stands in for Cloud Scheduler. It leaves out the runs that would find nothing due.
type cron struct {
	// due holds each document's due_at.
	due map[string]time.Time
	// sweepAt is the next sweep, if one is planned.
	sweepAt, lastSweep time.Time
	sweeping           bool
}

func (w *world) noteDue(doc oracle.Document) {
	if doc.Collection == oracle.SweepStatus {
		w.noteCatalogPass(doc.Fields)
		return
	}
	for key, fields := range map[string]oracle.Fields{doc.ID: doc.Fields, doc.ID + "/payments": doc.Fields.Map("recording")} {
		if at := fields.Time("due_at"); at.IsZero() {
			delete(w.cron.due, key)
		} else {
			w.cron.due[key] = at
		}
	}
}

// planSweep plans a sweep within a minute of the earliest due time.
func (w *world) planSweep() {
	c := &w.cron
	var due time.Time
	for _, at := range c.due {
		if due.IsZero() || at.Before(due) {
			due = at
		}
	}
	if due.IsZero() || c.sweeping {
		return
	}
	if !due.After(c.lastSweep) {
		due = c.lastSweep.Add(sweepRetry)
	}
	if !c.sweepAt.IsZero() && c.sweepAt.Sub(due) < time.Minute {
		return
	}
	// A sweep right at the due time races with the notification of that instant.
	at := due.Add(w.upTo(pick(w, 100*time.Millisecond, time.Minute)))
	c.sweepAt = at
	w.at(at, func() {
		if c.sweepAt.Equal(at) {
			w.sweep()
		}
	})
}

func (w *world) sweep() {
	c := &w.cron
	c.sweepAt, c.sweeping = time.Time{}, true
	finished := func() {
		c.sweeping = false
		w.planSweep()
	}
	if w.strikes(sweepMissed) {
		w.oracle.Unwell(w.weather.until)
		w.at(w.weather.until, finished)
		return
	}
	c.lastSweep = w.now
	w.start(job(oracle.Sweep, "/sweep"), func(reply) { finished() })
	if w.strikes(messageRepeated) {
		w.extraSweep()
	}
}

func (w *world) extraSweep() {
	extra := job(oracle.Sweep, "/sweep")
	extra.request.Duplicate = true
	w.start(extra, func(reply) {})
}

// planRefundList has Play's list of refunds read soon, and again until a run gets through it.
func (w *world) planRefundList() {
	w.after(w.upTo(pick(w, time.Second, time.Hour, 6*time.Hour)), w.readRefundList)
}

func (w *world) readRefundList() {
	w.persist(job(oracle.RefundList, "/refunds"), 6*time.Hour, func(r reply) bool {
		return r.status != http.StatusOK || !bytes.Contains(r.body, []byte(`"failed":0`))
	})
}

func job(kind oracle.Kind, path string) call {
	return call{oracle.Request{Kind: kind}, func(server *instance) reply { return serve(server.jobs, http.MethodPost, path, "", nil) }}
}
