# Turns config.schema.json into options and assertions, and the options' values back into a configuration.
# rust/src/config/schema.rs lists the shapes that a node of the schema can have.
{
  lib,
  root ? lib.importJSON ./config.schema.json,
}:
let
  inherit (lib) types;

  capitalise = word: lib.toUpper (lib.substring 0 1 word) + lib.substring 1 (-1) word;
  camelCase =
    key:
    let
      words = lib.splitString "_" key;
    in
    lib.head words + lib.concatMapStrings capitalise (lib.tail words);

  # Of a named set.
  namePattern = node: lib.head (lib.attrNames node.patternProperties);
  entryOf = node: node.patternProperties.${namePattern node};

  typeOf =
    node:
    if lib.isList node.type then
      types.nullOr (typeOf (node // { type = lib.head (lib.remove "null" node.type); }))
    else if node ? enum then
      types.enum (lib.remove null node.enum)
    else if node ? patternProperties then
      types.attrsOf (typeOf (entryOf node))
    else
      {
        array = (if node ? minItems then types.nonEmptyListOf else types.listOf) (typeOf node.items);
        boolean = types.bool;
        integer = types.ints.between node.minimum node.maximum;
        object = types.submodule { options = optionsOf node; };
        string = if node ? pattern then types.strMatching node.pattern else types.str;
      }
      .${node.type};

  optionsOf =
    section:
    lib.mapAttrs' (
      key: node: lib.nameValuePair (camelCase key) (optionOf node (lib.elem key section.required or [ ]))
    ) section.properties;

  optionOf =
    node: isRequired:
    if node ? properties && node.type == "object" then
      optionsOf node
    else
      lib.mkOption (
        {
          inherit (node) description;
          type = typeOf node;
        }
        // lib.optionalAttrs (!isRequired) { default = toOptions node (node.default or null); }
      );

  # Only the keys of a section are spelt differently in Nix and in JSON: names that the user chose stay as they are.
  translate =
    translateSection: node: value:
    if value == null then
      null
    else if node ? properties then
      translateSection node.properties value
    else if node ? patternProperties then
      lib.mapAttrs (_: translate translateSection (entryOf node)) value
    else if node ? items then
      map (translate translateSection node.items) value
    else
      value;
  toSettings = translate (
    nodes: values: lib.mapAttrs (key: node: toSettings node values.${camelCase key}) nodes
  );
  toOptions = translate (
    nodes: lib.mapAttrs' (key: value: lib.nameValuePair (camelCase key) (toOptions nodes.${key} value))
  );

  # The words are those of rust/src/config/rules.rs.
  ruleAssertion =
    path: values: rule:
    let
      name = key: "${path}.${camelCase key}";
      conditions = rule."if".properties;
      needed = lib.concatMap (choice: choice.required) rule."then".oneOf;
      meets =
        condition: value:
        if condition ? contains then lib.elem condition.contains.const value else value == condition.const;
      applies = lib.all (key: meets conditions.${key} values.${camelCase key}) (lib.attrNames conditions);
      isSet = key: values.${camelCase key} != null && values.${camelCase key} != [ ];

      describe =
        key: condition:
        if condition ? contains then
          "${builtins.toJSON condition.contains.const} in ${name key}"
        else
          name key + lib.optionalString (condition.const != true) " = ${builtins.toJSON condition.const}";
      subject = if conditions == { } then [ path ] else lib.mapAttrsToList describe conditions;
      choice = lib.optionalString (lib.length needed > 1) "exactly one of ";
    in
    {
      assertion = applies -> lib.count isSet needed == 1;
      message = "${lib.concatStringsSep " with " subject} needs ${choice}${
        lib.concatMapStringsSep " and " name needed
      }: ${rule.description}.";
    };

  nameAssertion = path: node: name: {
    assertion = builtins.match (namePattern node) name != null;
    message = "${path} has an entry named ${builtins.toJSON name}. A name there has to match ${namePattern node}.";
  };

  assertionsOf =
    path: node: value:
    let
      below = step: assertionsOf "${path}.${step}";
    in
    if value == null then
      [ ]
    else if node ? properties then
      map (ruleAssertion path value) node.allOf or [ ]
      ++ lib.mapAttrsToList (
        key: inner: below (camelCase key) inner value.${camelCase key}
      ) node.properties
    else if node ? patternProperties then
      map (nameAssertion path node) (lib.attrNames value)
      ++ lib.mapAttrsToList (name: below name (entryOf node)) value
    else if node ? items then
      lib.imap0 (index: below (toString index) node.items) value
    else
      [ ];
in
{
  options = optionsOf root;
  settings = toSettings root;
  toOptions = toOptions root;
  assertions = cfg: lib.flatten (assertionsOf "braid" root cfg);
}
