package sim

import (
	"net/http"
	"time"

	"github.com/entitled/entitled/emulator/fakeplay"
)

// onToken makes an action of one of Play's that needs only the token.
func onToken(name string, weight int, do func(*fakeplay.Play, fakeplay.TokenRequest) error) action {
	return action{name, weight, func(w *world, p fakeplay.Truth) error {
		return do(w.play, fakeplay.TokenRequest{PurchaseToken: p.Token})
	}}
}

var (
	completePayment = onToken("complete payment", 2, func(p *fakeplay.Play, r fakeplay.TokenRequest) error {
		_, err := p.CompletePayment(r)
		return err
	})
	abandonPayment = onToken("abandon payment", 1, (*fakeplay.Play).AbandonPayment)
	fixPayment     = onToken("fix payment", 1, (*fakeplay.Play).FixPayment)
	restore        = onToken("restore", 12, (*fakeplay.Play).Restore)
	acceptPrice    = onToken("accept price", 4, (*fakeplay.Play).AcceptPrice)
	resume         = onToken("resume", 4, (*fakeplay.Play).Resume)
)

// playActions change a purchase at Play.
var playActions = []action{
	completePayment, abandonPayment, fixPayment, restore, resume, acceptPrice,
	onToken("step up price", 4, (*fakeplay.Play).StepUpPrice),
	onToken("app acknowledges", 1, (*fakeplay.Play).Acknowledge),
	{"app consumes", 2, func(w *world, p fakeplay.Truth) error {
		if p.Type != fakeplay.Consumable {
			return errUnfit
		}
		err := w.play.Consume(fakeplay.TokenRequest{PurchaseToken: p.Token})
		if err == nil {
			w.oracle.ConsumedByApp(p.Token)
		}
		return err
	}},
	{"cancel", 10, func(w *world, p fakeplay.Truth) error {
		err := w.play.Cancel(fakeplay.CancelRequest{PurchaseToken: p.Token})
		if err == nil && w.chance(0.4) {
			w.later(pick(w, 200*time.Millisecond, 2*time.Second, day), p.Token, restore)
		}
		return err
	}},
	{"fail payment", 5, func(w *world, p fakeplay.Truth) error {
		return w.untilAfterExpiry(p, fixPayment, w.play.FailPayment(fakeplay.TokenRequest{PurchaseToken: p.Token}))
	}},
	{"pause", 3, func(w *world, p fakeplay.Truth) error {
		return w.untilAfterExpiry(p, resume, w.play.Pause(fakeplay.PauseRequest{PurchaseToken: p.Token, Duration: 7 * fakeplay.Day}))
	}},
	{"defer", 2, func(w *world, p fakeplay.Truth) error {
		return w.play.Defer(fakeplay.DeferRequest{PurchaseToken: p.Token, Duration: pick(w, fakeplay.Day, 10*fakeplay.Day)})
	}},
	{"change price", 2, func(w *world, p fakeplay.Truth) error {
		err := w.play.ChangePrice(fakeplay.ChangePriceRequest{PurchaseToken: p.Token, PriceMicros: pick[int64](w, 1e6, 99e6), OptOut: w.chance(0.3)})
		if err == nil && w.chance(0.6) {
			w.later(30*day, p.Token, acceptPrice)
		}
		return err
	}},
	{"transition plan", 2, func(w *world, p fakeplay.Truth) error {
		return w.play.TransitionPlan(fakeplay.TransitionPlanRequest{PurchaseToken: p.Token, ProductID: pick(w, "premium", "teams")})
	}},
	{"refund", 3, func(w *world, p fakeplay.Truth) error {
		if len(p.Orders) == 0 {
			return errUnfit
		}
		r := fakeplay.RefundRequest{OrderID: pick(w, p.Orders...).ID}
		if w.chance(0.85) {
			r.Revoke, r.Chargeback, r.Lag = true, w.chance(0.3), w.lag()
		}
		return w.play.Refund(r)
	}},
	{"refund units", 12, func(w *world, p fakeplay.Truth) error {
		// Two refunds in one millisecond would have the same row in Play's list.
		if p.Type != fakeplay.Consumable || p.Log[len(p.Log)-1].At.UnixMilli() == w.now.UnixMilli() {
			return errUnfit
		}
		return w.play.Refund(fakeplay.RefundRequest{PurchaseToken: p.Token, Quantity: pick(w, 1, 1, 2), Lag: w.lag()})
	}},
	{"revoke", 2, func(w *world, p fakeplay.Truth) error {
		r := fakeplay.RevokeRequest{PurchaseToken: p.Token, Lag: w.lag()}
		if len(p.Products) > 1 && w.chance(0.5) {
			r.ProductID = pick(w, p.Products...)
		}
		return w.play.Revoke(r)
	}},
	{"review refund", 1, func(w *world, p fakeplay.Truth) error {
		review, err := w.play.ReviewRefund(fakeplay.ReviewRefundRequest{PurchaseToken: p.Token})
		if err == nil {
			w.after(w.upTo(30*time.Hour), func() { w.answerReview(p, review) })
		}
		return err
	}},
	{"answer 410 for a moment", 3, func(w *world, p fakeplay.Truth) error {
		if p.Token == "" {
			return errUnfit
		}
		w.refuseBriefly(p.Token, http.StatusGone)
		w.later(100*time.Millisecond, p.Token, verifyOwn)
		return nil
	}},
	{"misleading notification", 3, func(w *world, p fakeplay.Truth) error {
		return w.play.SendNotification(fakeplay.SendNotificationRequest{PurchaseToken: p.Token, NotificationType: pick(w, 1, 2, 3, 4, 5, 10, 13, 13, 99)})
	}},
}

// lag is how long Play's reads trail a refund.
func (w *world) lag() fakeplay.Duration {
	return pick(w, 0, 0, 0, 10*fakeplay.Minute, 20*fakeplay.Hour)
}

// untilAfterExpiry mostly undoes what will strike at the period's end, some time after it has.
func (w *world) untilAfterExpiry(p fakeplay.Truth, undo action, err error) error {
	if err == nil && w.chance(0.8) {
		w.at(p.Items[0].ExpiresAt, func() { w.later(pick(w, 3*time.Hour, 4*day, 12*day), p.Token, undo) })
	}
	return err
}
