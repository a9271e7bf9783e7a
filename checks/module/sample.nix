# Facts about nix/schema.nix, on the made-up configuration of rust/src/config/sample.rs, which has every shape.
{ lib }:
let
  snapshot = file: lib.last (lib.splitString "\n---\n" (builtins.readFile file));
  sample = builtins.fromJSON (
    snapshot ../../rust/src/config/snapshots/braid__config__sample__sample.snap
  );
  page = snapshot ../../rust/src/generate/snapshots/braid__generate__options__tests__sample.snap;

  schema = import ../../nix/schema.nix {
    inherit lib;
    root = sample.schema;
  };
  evaluate =
    braid:
    lib.evalModules {
      modules = [
        { options.braid = schema.options; }
        { inherit braid; }
      ];
    };
  settings = braid: schema.settings (evaluate braid).config.braid;
  complaints =
    braid:
    lib.catAttrs "message" (
      lib.filter (each: !each.assertion) (schema.assertions (evaluate braid).config.braid)
    );

  given = schema.toOptions sample.given;
  withPhone = phone: { postOffice.sendTo.my_phone = phone; };
  isRefused = phone: !(builtins.tryEval (builtins.deepSeq (settings (withPhone phone)) null)).success;

  # braid's own error, with the keys of the sample spelt as options.
  asInNix =
    error:
    lib.replaceStrings
      [ "post_office" "send_to" "mail_to" "url_file" "last_try" "wait_sec" ]
      [ "braid.postOffice" "sendTo" "mailTo" "urlFile" "lastTry" "waitSec" ]
      "${error}.";

  declared = lib.filter (option: !option.internal) (
    lib.optionAttrSetToDocList (evaluate { }).options.braid
  );
  isOnPage =
    option: lib.hasInfix "# ${lib.replaceStrings [ "<name>" "*" ] [ "NAME" "N" ] option.name}\n" page;
in
{
  "the sample gets the defaults that braid gives it" = settings given == sample.with_defaults;
  "the sample raises no complaint" = complaints given == [ ];
  "keys become camelCase, and names and values do not" =
    given.postOffice.sendTo.my_phone.lastTry.waitSec == 2
    && given.postOffice.sendTo.Big-Boss.secondType == "web_hook"
    && given.shortCuts ? say_yes;
  "a named set is empty by default" = (settings { }).post_office.send_to == { };
  "an entry needs only its required keys" = !isRefused { type = "email"; };
  "an entry without a required key is refused" = isRefused { url = "a"; };
  "a value outside an enumeration is refused" = lib.all isRefused [
    { type = "fax"; }
    { type = null; }
    {
      type = "email";
      urgency = "veryHigh";
    }
    {
      type = "email";
      secondType = "fax";
    }
  ];
  "an unknown key in an entry is refused" = isRefused {
    type = "email";
    url_file = "a";
  };
  "a bad value deep in an entry is refused" = isRefused {
    type = "email";
    retry.waitSec = 61;
  };
  "a bad name is named" =
    map (lib.hasPrefix ''braid.shortCuts has an entry named "a b".'') (complaints {
      shortCuts."a b" = "yes";
    }) == [ true ];
  "the sample's page has each of its options" = lib.all isOnPage declared;
}
// lib.listToAttrs (
  map (broken: {
    name = "the one complaint about ${builtins.toJSON broken.given} is: ${asInNix broken.error}";
    value = complaints (schema.toOptions broken.given) == [ (asInNix broken.error) ];
  }) sample.broken
)
