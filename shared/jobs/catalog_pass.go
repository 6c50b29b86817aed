package jobs

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/entitled/entitled/shared/billing"
	"github.com/entitled/entitled/shared/store"
	"github.com/entitled/entitled/shared/transition"
)

// By this time after a change, no instance has the old catalog.
const rolloutTime = time.Hour

var catalogCause = billing.Cause{Trigger: billing.TriggerCatalog}

// The stages of a pass. Their names are stored.
const (
	stageUncatalogued   = "purchases"
	stageUnacknowledged = "unacknowledged"
	stageCustomers      = "customers"
	stageOutdated       = "outdated_purchases"
)

// stages has the few and urgent documents first. The empty stage ends a pass.
var stages = []string{stageUncatalogued, stageUnacknowledged, stageCustomers, stageOutdated, ""}

// AdoptCatalog applies the catalog to a database that no sweep has seen, for a caller that is the only
// instance. Unlike the first sweep, it plans no second pass.
func AdoptCatalog(ctx context.Context, engine *transition.Engine) error {
	status, err := store.ReadStatus(ctx, engine.Store(), engine.Log(), store.SweepStatuses)
	if err != nil || status.Exists() {
		return err
	}
	status.Data.Catalog = store.CatalogPass{Version: engine.Catalog().Version, Stage: stages[0]}
	if err := newRun(engine, Pace{}).applyCatalog(ctx, &status); err != nil {
		return err
	}
	return store.IgnoreConflict(engine.Store().Commit(ctx, store.SweepStatuses.Put(status)))
}

// applyCatalog applies a new catalog to the stored purchases and customers, without a fetch. It continues
// where the last run stopped.
func (r *run) applyCatalog(ctx context.Context, status *store.Doc[store.SweepStatus]) error {
	pass := &status.Data.Catalog
	switch version := r.engine.Catalog().Version; {
	case pass.Version != version || !slices.Contains(stages, pass.Stage):
		*pass = store.CatalogPass{Version: version, Stage: stages[0], RepeatAt: r.began.Add(rolloutTime)}
	case pass.Stage == "" && !pass.RepeatAt.IsZero() && !r.began.Before(pass.RepeatAt):
		*pass = store.CatalogPass{Version: version, Stage: stages[0]}
	}
	for pass.Stage != "" {
		failed := r.tally.Failed
		reached, err := r.applyStage(ctx, pass)
		if errors.Is(err, store.ErrInvalidCursor) && pass.Cursor != "" {
			pass.Cursor = ""
			continue
		}
		if r.tally.Failed > failed && pass.RepeatAt.IsZero() {
			pass.RepeatAt = r.began.Add(rolloutTime)
		}
		if pass.Cursor = reached.cursor.String(); err != nil || !reached.finished {
			return err
		}
		pass.Stage, pass.Cursor = stages[slices.Index(stages, pass.Stage)+1], ""
	}
	return nil
}

func (r *run) applyStage(ctx context.Context, pass *store.CatalogPass) (progress, error) {
	after, err := store.ParseCursor(pass.Cursor)
	if err != nil {
		return progress{}, err
	}
	switch pass.Stage {
	case stageUncatalogued:
		return eachDoc(ctx, r, store.UncataloguedPurchases.Where(true), after, r.updatePurchase)
	case stageUnacknowledged:
		return eachDoc(ctx, r, store.UnacknowledgedPurchases, after, r.updatePurchase)
	case stageCustomers:
		return eachDoc(ctx, r, store.AllCustomers, after, r.updateCustomer)
	default:
		return eachDoc(ctx, r, store.AllPurchases, after, r.updateIfOutdated)
	}
}

func (r *run) updatePurchase(ctx context.Context, doc *store.Doc[billing.Purchase]) error {
	return r.engine.Begin().Recompute(ctx, catalogCause, &doc.Data)
}

// updateIfOutdated first decides without committing, so a purchase that is up to date costs no write.
func (r *run) updateIfOutdated(ctx context.Context, doc *store.Doc[billing.Purchase]) error {
	tx, outdated := r.engine.Begin(), false
	tx.AddPurchase(doc)
	err := tx.Decide(ctx, catalogCause, func(c *billing.Change) error {
		outdated = c.Outdated(doc.Data.ID)
		return nil
	})
	if err != nil || !outdated {
		return err
	}
	return r.updatePurchase(ctx, doc)
}

func (r *run) updateCustomer(ctx context.Context, doc *store.Doc[billing.Customer]) error {
	// A customer in a trial is refreshed too, as the time of the reminder may have changed.
	if !doc.Data.Outdated(r.engine.Catalog()) && !doc.Data.AwaitsReminder() {
		return nil
	}
	return r.refresh(ctx, billing.TriggerCatalog, doc)
}
