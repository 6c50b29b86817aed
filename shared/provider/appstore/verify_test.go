package appstore

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"strings"
	"testing"
	"time"
)

func TestVerifyTransaction(t *testing.T) {
	chain, foreign := newTestChain(), newTestChain()
	leaf, intermediate, root := chain[0], chain[1], chain[2]
	payload := transactionSignedAt(0)
	good := chain.sign(payload)
	under := func(ca *testCert) string { return testChain{nil, ca, root}.withLeaf(-testYear, testYear).sign(payload) }
	with := func(field string) string { return chain.sign(strings.TrimSuffix(payload, "}") + "," + field + "}") }
	expired, future := chain.withLeaf(-3*testYear, -testYear), chain.withLeaf(testYear, 3*testYear)
	const undated = `{"transactionId":"2","originalTransactionId":"1","bundleId":"b"}`
	other := chain.sign(transactionSignedAt(time.Second))

	// One verifier serves every case, so that the refusals meet a warm cache.
	v := chain.verifier()
	for _, c := range []struct {
		name, jws string
		want      error
	}{
		{"good", good, nil},
		{"whitespace", " \n" + good + "\r\n", nil},
		{"wrapped lines", good[:64] + "\r\n" + good[64:], nil},
		{"at the size limit", good + strings.Repeat(" ", 32768-len(good)), nil},
		{"past the size limit", good + strings.Repeat(" ", 32769-len(good)), ErrTooLarge},
		{"the third certificate is ignored", testChain{leaf, intermediate, foreign[2]}.sign(payload), nil},
		{"empty", " \n", ErrEmpty},
		{"receipt", "MIIT0QYJKoZIhvcNAQcCoIITwjCCE74CAQEx", ErrReceipt},
		{"bare id", "2000000123456789", ErrBareID},
		{"text", "hello", ErrNotJWS},
		{"four parts", good + ".x", ErrNotJWS},
		{"parts that are not JSON", "abcd.abcd.abcd", ErrNotJWS},
		{"Xcode", foreign[:1].sign(`{"environment":"Xcode","signedDate":1697679936056.485}`), ErrXcode},
		{"LocalTesting", with(`"environment":"LocalTesting"`), ErrXcode},
		{"none", chain.signAs("none", payload), ErrAlgorithm},
		{"HS256", chain.signAs("HS256", payload), ErrAlgorithm},
		{"two certificates", chain[:2].sign(payload), ErrChain},
		{"four certificates", testChain{leaf, intermediate, root, root}.sign(payload), ErrChain},
		{"another root", foreign.sign(payload), ErrChain},
		{"a foreign leaf", testChain{foreign[0], intermediate, root}.sign(payload), ErrChain},
		{"a cached leaf with a foreign intermediate", testChain{leaf, foreign[1], root}.sign(payload), ErrChain},
		{"a leaf straight under the root", testChain{issueCert(root, false, appleLeafMark, -testYear, testYear), intermediate, root}.sign(payload), ErrChain},
		{"an unmarked leaf", testChain{issueCert(intermediate, false, nil, -testYear, testYear), intermediate, root}.sign(payload), ErrChain},
		{"an unmarked intermediate", under(issueCert(root, true, appleLeafMark, -testYear, testYear)), ErrChain},
		{"an intermediate that is no CA", under(issueCert(root, false, appleIntermediateMark, -testYear, testYear)), ErrChain},
		{"an expired intermediate", under(issueCert(root, true, appleIntermediateMark, -testYear, -time.Second)), ErrCertificateExpired},
		{"signed after the leaf's end", chain.sign(transactionSignedAt(testYear + time.Second)), ErrCertificateExpired},
		{"signed before the leaf's start", chain.sign(transactionSignedAt(-testYear - time.Second)), ErrCertificateNotYet},
		{"the leaf has expired since", expired.sign(transactionSignedAt(-2 * testYear)), nil},
		{"undated, with a current leaf", chain.sign(undated), nil},
		{"undated, with an expired leaf", expired.sign(undated), ErrCertificateExpired},
		{"a future date does not start a leaf", future.sign(transactionSignedAt(2 * testYear)), ErrCertificateNotYet},
		{"our clock lags a new leaf", chain.withLeaf(time.Minute, testYear).sign(transactionSignedAt(2 * time.Minute)), nil},
		{"another key", testChain{{leaf.Certificate, foreign[0].key}, intermediate, root}.sign(payload), ErrSignature},
		{"another payload", other[:strings.LastIndex(other, ".")] + good[strings.LastIndex(good, "."):], ErrSignature},
		{"a longer signature", good + "AAAA", ErrSignature},
		{"no signature", good[:strings.LastIndex(good, ".")+1], ErrSignature},
		{"renewal info", chain.sign(`{"originalTransactionId":"1","autoRenewStatus":1}`), ErrNotTransaction},
		{"a field of the wrong type", with(`"quantity":"many"`), ErrNotTransaction},
	} {
		t.Run(c.name, func(t *testing.T) {
			got, err := v.Transaction(c.jws)
			if !errors.Is(err, c.want) || (got.TransactionID == "2") != (c.want == nil) {
				t.Errorf("got transaction %q and error %v, want error %v", got.TransactionID, err, c.want)
			}
		})
	}
}

func TestVerifyOtherPayloads(t *testing.T) {
	chain := newTestChain()
	v := chain.verifier()
	renewal := func(jws string) error { _, err := v.RenewalInfo(jws); return err }
	notification := func(jws string) error { _, err := v.Notification(jws); return err }
	padded := func(n int) string {
		return chain.sign(`{"notificationType":"TEST","pad":"` + strings.Repeat("x", n) + `"}`)
	}
	for name, c := range map[string]struct{ got, want error }{
		"a transaction as renewal info":   {renewal(chain.sign(transactionSignedAt(0))), ErrNotRenewalInfo},
		"a notification as renewal info":  {renewal(padded(0)), ErrNotRenewalInfo},
		"foreign renewal info":            {renewal(newTestChain().sign(`{}`)), ErrChain},
		"a transaction as a notification": {notification(chain.sign(transactionSignedAt(0))), ErrNotNotification},
		"a foreign notification":          {notification(newTestChain().sign(`{"notificationType":"TEST"}`)), ErrChain},
		"a notification from Xcode":       {notification(chain.sign(`{"notificationType":"TEST","data":{"environment":"Xcode"}}`)), ErrXcode},
		"room for two nested JWS":         {notification(padded(64 << 10)), nil},
		"an oversized notification":       {notification(padded(128 << 10)), ErrTooLarge},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
}

func TestChainCache(t *testing.T) {
	chain := newTestChain()
	v := chain.verifier()
	good := chain.sign(transactionSignedAt(0))
	if must(v.signerOf(must(split(good)))).key != must(v.signerOf(must(split(chain.sign("{}"))))).key {
		t.Error("the same chain was parsed twice")
	}
	// Anyone can put Apple's two certificates into a new header.
	forged := testChain{{chain[0].Certificate, newTestChain()[0].key}, chain[1], chain[1]}.sign(transactionSignedAt(0))
	if _, err := v.Transaction(forged); !errors.Is(err, ErrSignature) || len(v.signers) != 1 {
		t.Errorf("a forgery gave %v, and the cache holds %d headers", err, len(v.signers))
	}
	for range 2 * maxCachedSigners {
		must(v.Transaction(chain.withLeaf(-testYear, testYear).sign(transactionSignedAt(0))))
		if n := len(v.signers); n > maxCachedSigners {
			t.Fatalf("the cache holds %d headers", n)
		}
	}
}

func TestAppleRoot(t *testing.T) {
	sum := sha256.Sum256(AppleRoot().Raw)
	if got := hex.EncodeToString(sum[:]); got != "63343abfb89a6a03ebb57e9b3f5fa7be7c4f5c756f3017b3a8c488c3653e9179" {
		t.Errorf("the fingerprint is %s", got)
	}
}

func TestParseRoot(t *testing.T) {
	chain := newTestChain()
	root := pemOf("CERTIFICATE", chain[2].Raw)
	for name, c := range map[string]struct{ data, want string }{
		"DER":            {string(chain[2].Raw), ""},
		"PEM":            {root, ""},
		"PEM of Windows": {"\uFEFF" + strings.ReplaceAll(root, "\n", "\r\n"), ""},
		"empty":          {"", "not a certificate"},
		"a leaf":         {string(chain[0].Raw), "not a CA"},
		"a chain":        {pemOf("CERTIFICATE", chain[1].Raw) + root, "several"},
	} {
		got, err := ParseRoot([]byte(c.data))
		if !errorSays(err, c.want) || err == nil && !got.Equal(chain[2].Certificate) {
			t.Errorf("%s: got error %v, want %q", name, err, c.want)
		}
	}
}

// errorSays reports whether err holds the text, or is nil if the text is empty.
func errorSays(err error, text string) bool {
	if err == nil || text == "" {
		return err == nil && text == ""
	}
	return strings.Contains(err.Error(), text)
}
