package transition

import (
	"cmp"
	"context"
	"errors"

	"github.com/entitled/entitled/shared/billing"
	"github.com/entitled/entitled/shared/parallel"
	"github.com/entitled/entitled/shared/store"
)

const (
	maxFetches = 16
	// A request follows a chain of links this far, and leaves the rest to the sweep.
	maxLinksFollowed = 8
)

var errStale = errors.New("the purchase kept changing while it was being fetched")

// SyncRequest is one reason to fetch a purchase and store the result.
type SyncRequest struct {
	Cause   billing.Cause
	Trigger billing.FetchTrigger
	// Also, if set, is an extra step in the same decision.
	Also func(*billing.Change)

	// fromApp marks a user's own claim. Its fetch counts against the limit on
	// wasted calls, and Verify consumes the purchase by itself.
	fromApp bool
	// integrityToken is decoded at most once, and only if the claim needs it.
	integrityToken string
}

func (r *SyncRequest) claimant() billing.AccountID {
	if r.Trigger.Claim == nil {
		return ""
	}
	return r.Trigger.Claim.Account()
}

// Sync fetches a purchase and stores the result, and then syncs any newly found predecessors. A failed
// fetch is stored for the sweep to retry, and is not an error. If the request has a claim that is refused
// or must wait, Sync commits and then returns a *billing.Error.
func (tx *Tx) Sync(ctx context.Context, request SyncRequest) error {
	refusal, err := tx.syncOne(ctx, &request)
	if err != nil {
		return err
	}
	last := tx
	for range maxLinksFollowed {
		previous := last.newPredecessor()
		if previous == nil {
			break
		}
		last = tx.engine.Begin()
		if _, err := last.syncOne(ctx, &SyncRequest{Cause: request.Cause, Trigger: billing.FetchTrigger{Token: previous.Token, Linked: true}}); err != nil {
			tx.engine.Log().WarnContext(ctx, "a linked purchase is left to the sweep", "purchase", previous.ID.Ref(), "error", err)
			break
		}
		tx.include(last)
	}
	return refusal
}

// Preview fetches and decides as Sync does, and commits nothing.
func (tx *Tx) Preview(ctx context.Context, request SyncRequest) error {
	id := request.Trigger.Token.ID()
	if err := tx.Read(ctx, id, request.claimant()); err != nil {
		return err
	}
	fetch := tx.engine.fetch(ctx, tx.Purchase(id), request.Trigger)
	return tx.Decide(ctx, request.Cause, func(c *billing.Change) error { return c.Observe(request.Trigger, fetch) })
}

// newPredecessor is the linked purchase that the commit stored for the first time, if any.
func (tx *Tx) newPredecessor() *billing.Purchase {
	for _, p := range tx.outcome.Purchases {
		if was := tx.snapshot.Purchases[p.ID]; was != nil && was.CreatedAt.IsZero() && len(p.Successors) > 0 && p.Answer == nil {
			return p
		}
	}
	return nil
}

func (tx *Tx) syncOne(ctx context.Context, request *SyncRequest) (refusal, err error) {
	id := request.Trigger.Token.ID()
	for range maxFetches {
		if err := tx.Read(ctx, id, request.claimant()); err != nil {
			return nil, err
		}
		before := tx.purchases[id]
		fetch, err := tx.fetchAndReadOwner(ctx, &before.Data, request)
		if err != nil {
			return nil, err
		}
		err = tx.Run(ctx, lockOf(&before.Data, request.claimant(), fetch.Account()), func(ctx context.Context) (err error) {
			refusal, err = tx.applyFetch(ctx, request, before.Version, fetch)
			return err
		})
		if !errors.Is(err, errStale) {
			return refusal, err
		}
	}
	return nil, errStale
}

// fetchAndReadOwner saves a round trip. Only the purchase has to be read before the fetch.
func (tx *Tx) fetchAndReadOwner(ctx context.Context, p *billing.Purchase, request *SyncRequest) (fetch billing.Fetch, err error) {
	if p.Owner == "" || tx.Customer(p.Owner) != nil {
		return tx.engine.fetchAndAttest(ctx, p, request), nil
	}
	err = parallel.Do(ctx,
		func() error { fetch = tx.engine.fetchAndAttest(ctx, p, request); return nil },
		func() error { return tx.Read(ctx, "", p.Owner) })
	return fetch, err
}

// applyFetch decides from a fetch that began when the purchase had the given version.
// It returns errStale if another request may have stored a newer answer since.
func (tx *Tx) applyFetch(ctx context.Context, request *SyncRequest, version store.Version, fetch billing.Fetch) (refusal, err error) {
	id := request.Trigger.Token.ID()
	if err := tx.Read(ctx, id, request.claimant()); err != nil {
		return nil, err
	}
	observe := (*billing.Change).Observe
	if stored := tx.purchases[id]; stored.Version != version {
		if !stored.Data.StillHolds(fetch) {
			return nil, errStale
		}
		observe = (*billing.Change).ObserveAgain
	}
	err = tx.Decide(ctx, request.Cause, func(c *billing.Change) error {
		refusal = observe(c, request.Trigger, fetch)
		if request.Also != nil {
			request.Also(c)
		}
		return nil
	})
	if request.fromApp && refusal == nil {
		tx.consumesItself = id
	}
	return refusal, err
}

// lockOf is the lock of the customer whom a commit to the purchase will probably touch.
func lockOf(p *billing.Purchase, likelyOwners ...billing.AccountID) string {
	return cmp.Or(string(p.Owner), string(cmp.Or(likelyOwners...)), string(p.ID))
}

// Recompute applies the catalog and the clock to a purchase, without a fetch.
func (tx *Tx) Recompute(ctx context.Context, cause billing.Cause, p *billing.Purchase) error {
	return tx.Commit(ctx, lockOf(p), cause, func(c *billing.Change) error {
		c.Recompute(p.ID)
		return nil
	})
}
