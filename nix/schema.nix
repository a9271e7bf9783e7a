# Turns config.schema.json into options, and the options' values back into a configuration.
{ lib }:
let
  inherit (lib) types;
  root = lib.importJSON ./config.schema.json;

  capitalise = word: lib.toUpper (lib.substring 0 1 word) + lib.substring 1 (-1) word;
  camelCase =
    key:
    let
      words = lib.splitString "_" key;
    in
    lib.head words + lib.concatMapStrings capitalise (lib.tail words);

  typeOf =
    property:
    if lib.isList property.type then
      types.nullOr (typeOf (property // { type = lib.head (lib.remove "null" property.type); }))
    else
      {
        array = types.listOf (typeOf property.items);
        boolean = types.bool;
        integer = types.ints.between property.minimum property.maximum;
        string = types.strMatching property.pattern;
      }
      .${property.type};

  optionsOf =
    node:
    if node ? properties then
      lib.mapAttrs' (key: child: lib.nameValuePair (camelCase key) (optionsOf child)) node.properties
    else
      lib.mkOption {
        inherit (node) default description;
        type = typeOf node;
      };

  settingsOf =
    node: value:
    if node ? properties then
      lib.mapAttrs (key: child: settingsOf child value.${camelCase key}) node.properties
    else
      value;

  # A section's "then" names the keys that it needs once it is enabled.
  assertionsOf =
    cfg: key: section:
    let
      name = camelCase key;
    in
    map (needed: {
      assertion = cfg.${name}.enable -> cfg.${name}.${needed} != null;
      message = "braid.${name}.enable needs braid.${name}.${needed}: ${section."then".description}.";
    }) (map camelCase (section."then".required or [ ]));
in
{
  inherit camelCase;
  options = optionsOf root;
  settings = settingsOf root;
  assertions = cfg: lib.concatLists (lib.mapAttrsToList (assertionsOf cfg) root.properties);
}
