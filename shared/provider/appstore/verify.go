package appstore

import (
	"cmp"
	"crypto/x509"
	"encoding/json"
	"slices"
	"strings"
	"sync"
	"time"
)

const (
	// maxTransactionBytes limits a signed transaction or renewal info.
	maxTransactionBytes = 32 << 10
	// maxNotificationBytes has room for one of each, encoded once more.
	maxNotificationBytes = 128 << 10

	// clockSkew is how far our clock may lag Apple's when a new certificate starts.
	clockSkew = time.Hour

	// maxCachedSigners is ample, as Apple uses one leaf for about two years.
	maxCachedSigners = 16
)

// Verifier checks the JWS that Apple signs, offline. Every error is a
// VerifyError. The caller must check the bundle id, the app id and the
// environment. A Verifier is safe for concurrent use.
type Verifier struct {
	root *x509.Certificate
	now  func() time.Time

	mu sync.Mutex
	// signers is by encoded header.
	signers map[string]signer
}

// NewVerifier makes a verifier that trusts only root.
func NewVerifier(root *x509.Certificate, now func() time.Time) *Verifier {
	return &Verifier{root: root, now: now, signers: map[string]signer{}}
}

// Transaction verifies and decodes a signed transaction.
func (v *Verifier) Transaction(jws string) (Transaction, error) {
	payload, err := v.verify(jws, maxTransactionBytes)
	if err != nil {
		return Transaction{}, err
	}
	var t Transaction
	if json.Unmarshal(payload, &t) != nil || t.TransactionID == "" || t.OriginalTransactionID == "" || t.BundleID == "" {
		return Transaction{}, ErrNotTransaction
	}
	return t, nil
}

// RenewalInfo verifies and decodes signed renewal info.
func (v *Verifier) RenewalInfo(jws string) (RenewalInfo, error) {
	payload, err := v.verify(jws, maxTransactionBytes)
	if err != nil {
		return RenewalInfo{}, err
	}
	// Renewal info has no required field, so the fields of the other payloads tell it apart.
	var r struct {
		RenewalInfo
		TransactionID    string `json:"transactionId"`
		NotificationType string `json:"notificationType"`
	}
	if json.Unmarshal(payload, &r) != nil || r.TransactionID != "" || r.NotificationType != "" {
		return RenewalInfo{}, ErrNotRenewalInfo
	}
	return r.RenewalInfo, nil
}

// Notification verifies and decodes a notification's signedPayload. It does not verify the JWS inside.
func (v *Verifier) Notification(jws string) (Notification, error) {
	payload, err := v.verify(jws, maxNotificationBytes)
	if err != nil {
		return Notification{}, err
	}
	var n Notification
	if json.Unmarshal(payload, &n) != nil || n.Type == "" {
		return Notification{}, ErrNotNotification
	}
	return n, nil
}

// verify returns the payload of a JWS that the App Store signed.
func (v *Verifier) verify(jws string, limit int) ([]byte, error) {
	if len(jws) > limit {
		return nil, ErrTooLarge
	}
	parts, err := split(jws)
	if err != nil {
		return nil, err
	}
	var claims commonClaims
	switch {
	case json.Unmarshal(parts.payload, &claims) != nil:
		return nil, ErrNotJWS
	case claims.local():
		return nil, ErrXcode
	}
	signer, err := v.signerOf(parts)
	if err != nil {
		return nil, err
	}
	// The signer chooses signedDate, so a date in the future must not bring a
	// certificate into force. Backdating cannot be detected offline, which is one
	// reason why a fetch follows.
	now := v.now()
	signed := cmp.Or(claims.SignedDate, claims.ReceiptCreationDate, millisOf(now)).Time()
	switch {
	case signed.After(signer.notAfter):
		return nil, ErrCertificateExpired
	case signed.Before(signer.notBefore), now.Add(clockSkew).Before(signer.notBefore):
		return nil, ErrCertificateNotYet
	}
	return parts.payload, nil
}

// signerOf checks the chain and the signature. It caches a header only with a good signature, so forgeries evict nothing.
func (v *Verifier) signerOf(parts compactJWS) (signer, error) {
	v.mu.Lock()
	s, known := v.signers[parts.header]
	v.mu.Unlock()
	if !known {
		chain, err := parts.chain()
		if err == nil {
			s, err = verifyChain(chain, v.root)
		}
		if err != nil {
			return signer{}, err
		}
	}
	if !parts.signedBy(s.key) {
		return signer{}, ErrSignature
	}
	if !known {
		v.mu.Lock()
		defer v.mu.Unlock()
		if len(v.signers) >= maxCachedSigners {
			clear(v.signers)
		}
		v.signers[strings.Clone(parts.header)] = s
	}
	return s, nil
}

// commonClaims is what verification needs from a payload of any kind.
type commonClaims struct {
	SignedDate          Millis      `json:"signedDate"`
	ReceiptCreationDate Millis      `json:"receiptCreationDate"`
	Environment         Environment `json:"environment"`
	ReceiptType         Environment `json:"receiptType"`
	Data                App         `json:"data"`
	Summary             App         `json:"summary"`
	AppData             App         `json:"appData"`
}

func (c commonClaims) local() bool {
	named := []Environment{c.Environment, c.ReceiptType, c.Data.Environment, c.Summary.Environment, c.AppData.Environment}
	return slices.Contains(named, "Xcode") || slices.Contains(named, "LocalTesting")
}
