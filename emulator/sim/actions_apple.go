package sim

import (
	"slices"
	"time"

	"github.com/entitled/entitled/emulator/fakeappstore"
	"github.com/entitled/entitled/emulator/fakeplay"
	"github.com/entitled/entitled/emulator/sim/oracle"
	"github.com/entitled/entitled/shared/api/adminapi"
)

// appleStep is something that happens to one purchase in the App Store.
type appleStep struct {
	name string
	do   func(*world, *applePurchase) error
}

func appleActions() []action {
	return []action{
		{"Apple: subscribe", 14, func(w *world, _ fakeplay.Truth) error { return w.subscribeAtApple() }},
		{"Apple: buy coins", 4, func(w *world, _ fakeplay.Truth) error {
			return w.buyOnceAtApple(fakeappstore.BuyRequest{ProductID: "ios.coins", Quantity: pick(w, 1, 3)})
		}},
		{"Apple: buy once", 4, func(w *world, _ fakeplay.Truth) error {
			return w.buyOnceAtApple(fakeappstore.BuyRequest{ProductID: pick(w, "ios.lifetime", "ios.ticket", "ios.ticket")})
		}},
		appleStep{"change plan", (*world).changeApplePlan}.action(6),
		appleStep{"renew early", (*world).planEarlyRenewal}.action(3),
		appleStep{"cancel", (*world).cancelAtApple}.action(6),
		resumeAtApple().action(3),
		appleStep{"fail payment", (*world).failApplePayment}.action(5),
		restart().action(8),
		appleStep{"refund", (*world).refundAtApple}.action(9),
		appleStep{"share", (*world).share}.action(3),
		appleStep{"verify", func(w *world, p *applePurchase) error {
			w.ask(jwsCall(pick(w, p.user.devices...).account, false, w.currentJWS(p)))
			return nil
		}}.action(3),
		appleStep{"verify as anyone", func(w *world, p *applePurchase) error {
			d, receipt := w.anyDevice(), pick(w, p.kept...).Receipt
			p.kept = append(p.kept, keptJWS{d.owner, receipt})
			w.ask(jwsCall(d.account, false, receipt))
			return nil
		}}.action(3),
		replay().action(4),
		appleStep{"misleading notification", func(w *world, p *applePurchase) error {
			return w.apple.SendNotification(fakeappstore.SendRequest{TransactionID: p.id, Type: pick(w, "EXPIRED", "DID_RENEW", "REFUND_DECLINED")})
		}}.action(1),
		appleStep{"transfer", func(w *world, p *applePurchase) error { return w.transferSale(p.id) }}.action(2),
		spendInk().action(6),
	}
}

func (s appleStep) action(weight int) action {
	return action{"Apple: " + s.name, weight, func(w *world, _ fakeplay.Truth) error {
		a := w.apple
		if len(a.purchases) == 0 {
			return errUnfit
		}
		for a.focus == nil || w.chance(0.2) {
			if p := pick(w, a.purchases...); a.truth(p).Type == fakeappstore.Subscription || w.chance(0.4) {
				a.focus = p
			}
		}
		return s.do(w, a.focus)
	}}
}

// thenAtApple plans the step that often follows another, such as the reversal of a refund.
func (w *world) thenAtApple(wait time.Duration, p *applePurchase, s appleStep) {
	w.after(wait, func() {
		if s.do(w, p) == nil {
			w.count("action", "Apple: "+s.name)
			w.say("^ Apple: %s (target %s)", s.name, p.id)
		}
	})
}

func (w *world) soonOrLate() time.Duration {
	return w.upTo(pick(w, 300*time.Millisecond, time.Minute, 3*time.Hour, 5*day, 50*day))
}

func (p *applePurchase) request() fakeappstore.TransactionRequest {
	return fakeappstore.TransactionRequest{TransactionID: p.id}
}

// maybeLag sometimes has Apple's API trail the change that was just made.
func (w *world) maybeLag(p *applePurchase) {
	if w.chance(0.15) {
		w.appleLags(p, w.upTo(pick(w, 2*time.Second, 50*time.Minute)))
	}
}

func (w *world) appleLags(p *applePurchase, length time.Duration) {
	if until := w.now.Add(length); until.After(p.lagsUntil) {
		p.lagsUntil = until
		w.oracle.Storm(until)
		w.oracle.Unwell(until)
	}
}

// buyAtApple pays on the device, with its account's token or with none.
func (w *world) buyAtApple(d *device, r fakeappstore.BuyRequest, buy func(fakeappstore.BuyRequest) (fakeappstore.Receipt, error)) (*applePurchase, error) {
	r.AppAccountToken = w.tokenFor(d)
	r.NoAppAccountToken = r.AppAccountToken == ""
	if r.TransactionID == "" && w.chance(0.15) {
		r.Environment, r.Pace = fakeappstore.Sandbox, pick(w, fakeappstore.TestFlight, fakeappstore.TestFlight, fakeappstore.Accelerated)
	}
	if r.TransactionID == "" && w.chance(0.15) {
		r.Lag = pick(w, fakeappstore.Duration(2*time.Second), 10*fakeappstore.Minute)
	}
	receipt, err := buy(r)
	if err != nil {
		return nil, err
	}
	p := w.received(d, receipt)
	if r.Lag > 0 {
		w.appleLags(p, w.apple.truth(p).Latest().HiddenUntil.Sub(w.now))
	} else if r.TransactionID != "" {
		w.maybeLag(p)
	}
	return p, nil
}

func (w *world) buyOnceAtApple(r fakeappstore.BuyRequest) error {
	d := w.anyDevice()
	_, err := w.buyAtApple(d, r, w.apple.Buy)
	if r.ProductID == "ios.ticket" && w.chance(0.5) {
		// A second pass has to wait for the first.
		w.after(w.upTo(pick(w, time.Second, 10*day)), func() {
			_, err := w.buyAtApple(pick(w, d.owner.devices...), r, w.apple.Buy)
			must(err)
		})
	}
	return err
}

func (w *world) appleHasRoom() bool {
	return len(slices.DeleteFunc(w.apple.Truths(), func(t fakeappstore.Truth) bool {
		return t.Type != fakeappstore.Subscription || t.FamilyShared || !entitles(t)
	})) < maxRunning
}

func (w *world) subscribeAtApple() error {
	if !w.appleHasRoom() {
		return errUnfit
	}
	r := fakeappstore.BuyRequest{
		ProductID: pick(w, "ios.plus", "ios.plus", "ios.max"), Grace: new(pick(w, 0, 3*fakeappstore.Day, 16*fakeappstore.Day)),
		Trial: pick(w, 0, 0, 0, 7*fakeappstore.Day),
	}
	p, err := w.buyAtApple(w.anyDevice(), r, w.apple.Buy)
	if err == nil {
		w.thenAtApple(w.soonOrLate(), p, spendInk())
		// Most subscriptions end within months, and so can start again.
		w.thenAtApple(w.upTo(pick(w, 20*day, 200*day)), p, appleStep{"cancel", (*world).cancelAtApple})
	}
	return err
}

func (w *world) changeApplePlan(p *applePurchase) error {
	if truth := w.apple.truth(p); truth.Type != fakeappstore.Subscription || truth.FamilyShared || p.replaced {
		return errUnfit
	}
	r := fakeappstore.BuyRequest{TransactionID: p.id, ProductID: pick(w, "ios.plus", "ios.max")}
	_, err := w.buyAtApple(pick(w, p.user.devices...), r, w.apple.ChangePlan)
	return err
}

// planEarlyRenewal has Apple charge up to a day before the period ends, as it does in production.
func (w *world) planEarlyRenewal(p *applePurchase) error {
	end := w.apple.truth(p).Latest().ExpiresAt
	if end.Sub(w.now) < day {
		return errUnfit
	}
	w.thenAtApple(end.Sub(w.now)-w.upTo(day), p, appleStep{"charge early", func(w *world, p *applePurchase) error {
		truth := w.apple.truth(p)
		plain := truth.WillRenew && !truth.PaymentFails && truth.NextProductID == truth.Latest().ProductID && truth.Latest().PriceMicros > 0
		// The fake renews at the expiry, so its clock goes there for a moment. Nothing else may be due on the way.
		if due, _ := w.apple.NextDue(); !plain || !due.Equal(end) || !truth.Latest().ExpiresAt.Equal(end) {
			return errUnfit
		}
		w.apple.ahead = end
		w.apple.RunDue()
		w.apple.ahead = time.Time{}
		return nil
	}})
	return nil
}

func (w *world) cancelAtApple(p *applePurchase) error {
	err := w.apple.Cancel(p.request())
	switch {
	case err != nil:
	case w.chance(0.6):
		w.thenAtApple(w.apple.truth(p).Latest().ExpiresAt.Sub(w.now)+w.soonOrLate(), p, restart())
	case w.chance(0.5):
		w.thenAtApple(w.soonOrLate(), p, resumeAtApple())
	}
	return err
}

func resumeAtApple() appleStep {
	return appleStep{"resume", func(w *world, p *applePurchase) error { return w.apple.Resume(p.request()) }}
}

func (w *world) failApplePayment(p *applePurchase) error {
	err := w.apple.FailPayment(p.request())
	if err == nil && w.chance(0.8) {
		fix := appleStep{"fix payment", func(w *world, p *applePurchase) error { return w.apple.FixPayment(p.request()) }}
		w.thenAtApple(w.apple.truth(p).Latest().ExpiresAt.Sub(w.now)+w.soonOrLate(), p, pick(w, fix, fix, restart()))
	}
	return err
}

// restart subscribes again with the same Apple Account, which another person may be using by now.
func restart() appleStep {
	return appleStep{"restart", func(w *world, p *applePurchase) error {
		truth := w.apple.truth(p)
		// A refund of an early renewal leaves a transaction that is dated after the restart.
		if truth.Type != fakeappstore.Subscription || truth.FamilyShared || p.replaced || truth.Latest().PurchasedAt.After(w.now) || !w.appleHasRoom() {
			return errUnfit
		}
		r := fakeappstore.BuyRequest{TransactionID: p.id, ProductID: pick(w, "ios.plus", "ios.max"), NewOriginalID: w.chance(0.1)}
		restarted, err := w.buyAtApple(pick(w, pick(w, p.user.devices...), w.anyDevice()), r, w.apple.Resubscribe)
		if err != nil {
			return err
		}
		p.replaced = restarted != p
		w.thenAtApple(w.soonOrLate(), p, replay())
		w.thenAtApple(w.soonOrLate(), p, spendInk())
		return nil
	}}
}

// replay has someone send a JWS that their device once had.
func replay() appleStep {
	return appleStep{"replay an old JWS", func(w *world, p *applePurchase) error {
		old := pick(w, p.kept[0], pick(w, p.kept...))
		w.ask(jwsCall(pick(w, old.by.devices...).account, w.chance(0.5), old.Receipt))
		return nil
	}}
}

func spendInk() appleStep {
	return appleStep{"spend an allowance", func(w *world, p *applePurchase) error {
		w.spend(pick(w, p.user.devices...), oracle.AppleExpiring, pick[int64](w, 7, 7, 40))
		return nil
	}}
}

// refundAtApple refunds the latest period or an earlier one, in whole or in part.
func (w *world) refundAtApple(p *applePurchase) error {
	truth := w.apple.truth(p)
	r := fakeappstore.RefundRequest{TransactionID: pick(w, truth.Latest(), pick(w, truth.Transactions...)).ID, Percentage: pick(w, 0, 0, 40_000)}
	if err := w.apple.Refund(r); err != nil {
		return err
	}
	w.maybeLag(p)
	if w.chance(0.5) {
		w.thenAtApple(w.soonOrLate(), p, appleStep{"reverse a refund", func(w *world, p *applePurchase) error {
			defer w.maybeLag(p)
			return w.apple.ReverseRefund(r)
		}})
	}
	if w.chance(0.6) {
		w.thenAtApple(w.soonOrLate(), p, pick(w, replay(), restart()))
	}
	return nil
}

func (w *world) share(p *applePurchase) error {
	d := w.anyDevice()
	if d.owner == p.user || w.apple.truth(p).Latest().PurchasedAt.After(w.now) {
		return errUnfit
	}
	receipt, err := w.apple.Share(fakeappstore.ShareRequest{TransactionID: p.id, AppleAccount: "family-of-" + d.owner.name})
	if err != nil {
		return err
	}
	if shared := w.received(d, receipt); w.chance(0.5) {
		w.thenAtApple(w.soonOrLate(), shared, appleStep{"stop sharing", func(w *world, p *applePurchase) error { return w.apple.Unshare(p.request()) }})
	}
	return nil
}

// transferSale has support give a purchase from the App Store or the web to someone.
func (w *world) transferSale(handle string) error {
	if !w.oracle.Confirmed(handle) {
		return errUnfit
	}
	user, r, intent := w.supportCase(oracle.Transfer, fakeplay.Truth{})
	r.Sale = handle
	return w.operate(r, "purchases/transfer", encode(adminapi.TransferRequest{Purchase: w.oracle.SaleID(handle), UserID: user, NewUser: true, Intent: intent}))
}
